"""validate and evaluate."""
import numpy as np
import pytest

import worlds
from rewards import fit_rows

GAIN = """SELECT total, std_error FROM fitted, evaluate(
    m, (SELECT pairs(worker, job) FROM optimal_matching(m)),
    (SELECT pairs(i, i) FROM generate_series(0, 99) i))"""


def gain_in_errors(db, truth):
    """How many standard errors the promised gain over the diagonal lies above the true one."""
    chosen = np.array(db.rows("SELECT worker::int, job::int FROM fitted, optimal_matching(m)")).T
    (total, error), = db.rows(GAIN)
    return (total - truth[tuple(chosen)].sum() + np.trace(truth)) / max(error, 1e-9)


def test_validate_against_known_errors(db):
    random = np.random.default_rng(0)
    left, right = random.normal(size=(2, 60, 2))
    effects, fit = left[:, :1] + right[:, 0], np.outer(left[:, 1], right[:, 1])
    workers, jobs = np.nonzero(random.random((60, 60)) < 0.7)
    rewards = random.normal((effects + fit)[workers, jobs], 0.5)
    db.load_rows("history", workers, jobs, rewards)
    found = {method: rest for method, *rest in db.rows(
        "SELECT * FROM validate((SELECT pairs(worker, job, reward) FROM history))")}
    assert list(found) == ["mean", "naive", "effects", "nuclear", "bayes"]
    assert found["mean"][0] == pytest.approx(rewards.std(), rel=0.005)
    assert found["effects"][0] == pytest.approx(np.hypot(fit.std(), 0.5), rel=0.08)
    assert 0.5 < found["bayes"][0] < 0.56 and found["nuclear"][0] < found["naive"][0]
    assert found["bayes"][1] == pytest.approx(found["bayes"][0] / (2 * len(jobs)) ** 0.5, rel=0.2)


def test_evaluate_adds_up_quantities_and_shared_errors(db):
    db.rows("""CREATE TABLE fitted AS SELECT fit(worker, job, reward) AS m
               FROM sample_matches(random_market(30, 30), 10, 0.3)""")

    def worth(matching, baseline="NULL"):
        return db.rows(f"SELECT e.* FROM fitted, evaluate(m, {matching}, {baseline}) e")[0]
    one = np.array(db.rows("SELECT predict(m, 1, 2), std_error(m, 1, 2) FROM fitted")[0])
    assert worth("(SELECT pairs(1, 2))") == pytest.approx(one, rel=0.05)
    assert worth("(SELECT pairs(1, 2, 9, 3))") == pytest.approx(3 * one, rel=0.02)
    assert worth("(SELECT pairs(1, 2))", "(SELECT pairs(1, 2))") == (0, 0)
    total, independent = db.rows("""SELECT sum(estimate), sqrt(sum(std_error ^ 2))
                                    FROM fitted, estimates(m) WHERE worker = '1'""")[0]
    together = worth("(SELECT pairs(1, j) FROM generate_series(1, 30) j)")
    assert together[0] == pytest.approx(total) and together[1] > 2 * independent


@pytest.mark.parametrize("rows", [500, 4000])
def test_no_gain_is_promised_without_interaction(db, rows):
    promises = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        workers, jobs = np.c_[np.tile(np.arange(100), (2, 1)), random.integers(100, size=(2, rows))]
        effects = random.normal(size=(2, 100))
        fit_rows(db, workers, jobs, random.normal(effects[0, workers] + effects[1, jobs]))
        (total, error), = db.rows(GAIN)
        promises.append(total - 1.96 * error > 1e-9)
    assert sum(promises) <= 2


@pytest.mark.slow
def test_the_interval_of_a_chosen_matching_covers_its_gain(db):
    gaps = []
    for kind in worlds.KINDS:
        for seed in range(20):
            market = worlds.world(kind, np.random.default_rng(seed))
            fit_rows(db, market["w"], market["j"], market["r"])
            gaps.append(gain_in_errors(db, market["truth"]))
    assert np.mean(np.abs(gaps) < 1.96) >= 0.9
    # Errors that cover 98% leave this spread, which 200 markets tell better than their few misses:
    # to a standard error of 5%.
    assert np.sqrt(np.mean(np.square(gaps))) >= 0.95 * 1.96 / 2.326
