"""Draws scatter by the error bars, pair by pair and in total."""
import numpy as np
import pytest
from scipy.special import expit

from logs import fit_log, load_log

SEEDS = 200
FAMILIES = {
    "normal": lambda random, score: random.normal(score, 1),
    "binary": lambda random, score: random.binomial(1, expit(score)),
    "bounded": lambda random, score: random.beta(4 * expit(score), 4 * expit(-score)),
    "positive": lambda random, score: random.poisson(np.exp(score / 2)),
}


def market(random, count, workers, jobs):
    return {"w": random.integers(workers, size=count), "j": random.integers(jobs, size=count)}


@pytest.mark.parametrize("family, extra", [
    *((family, None) for family in FAMILIES), ("normal", "pair effects"),
    ("binary", "pair effects"), ("normal", "contexts"), ("binary", "contexts")])
def test_draws_scatter_by_the_error_bars(db, family, extra):
    random = np.random.default_rng(0)
    rows = market(random, 3000, 30, 20) | {"context": {}}
    score = np.sin(rows["w"]) * np.cos(2 * rows["j"]) * 1.5 + np.cos(rows["w"]) / 2
    coming = {"w": np.arange(40) % 30, "j": np.arange(40) % 20, "context": {}}
    if extra == "pair effects":
        score += random.normal(0, 0.8, (30, 20))[rows["w"], rows["j"]]
    if extra == "contexts":
        rows["context"], coming["context"] = ({"x": random.normal(size=n)} for n in (3000, 40))
        score += np.tanh(rows["context"]["x"]) * (1 + np.sin(3 * rows["w"]))
    fit_log(db, rows | {"r": FAMILIES[family](random, score)}, f"family => '{family}'")
    load_log(db, "coming", coming)
    drawn = np.array(db.rows(f"""
        WITH draws AS MATERIALIZED (SELECT seed, draw(m, seed) FROM fitted,
                                    generate_series(1, {SEEDS}) seed)
        SELECT predict(draw, worker, job, context) FROM draws, coming ORDER BY seed, n""")
                     ).reshape(SEEDS, -1)
    estimates, doubts = np.array(db.rows("""
        SELECT predict(m, worker, job, context), std_error(m, worker, job, context)
        FROM fitted, coming ORDER BY n""")).T
    assert np.sqrt(np.mean(((drawn - estimates) / doubts) ** 2)) == pytest.approx(1, abs=0.2)
    assert np.abs((drawn.mean(axis=0) - estimates) / doubts).mean() < 0.2
    assert drawn.sum(axis=1).std() == pytest.approx(db.value("""
        SELECT std_error FROM fitted, evaluate(m, (
            SELECT history(worker, job, 1, NULL, context) FROM coming))"""), rel=0.25)


def test_the_spread_scales_a_draw(db):
    db.rows("""CREATE TABLE fitted AS SELECT fit(worker, job, reward) AS m
               FROM sample_matches(random_market(20, 20), 40, 0.3)""")
    plain, none, half, whole, again, other = (
        db.matrix(f"(SELECT {call} FROM fitted)") for call in
        ("m", "draw(m, 1, 0)", "draw(m, 1, 0.5)", "draw(m, 1)", "draw(m, 1)", "draw(m, 2)"))
    assert np.array_equal(none, plain) and np.array_equal(whole, again)
    assert (half - plain).std() == pytest.approx((whole - plain).std() / 2, rel=0.2)
    assert not np.array_equal(whole, other)


@pytest.mark.slow
def test_a_nightly_job_keeps_learning(db):
    gains = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        left, right = random.normal(size=(2, 40, 4))
        truth = left[:, 1:] @ right[:, 1:].T / 3 ** 0.5 + (left[:, :1] + right[:, 0]) / 2
        db.rows("DROP TABLE IF EXISTS truth, log")
        db.load_matrix("truth", truth)
        db.load_rows("log", np.arange(40) + 1, random.permutation(40) + 1, np.zeros(40))
        db.rows("""UPDATE log SET reward = t.reward FROM truth t
                   WHERE (t.worker, t.job) = (log.worker, log.job)""")
        totals = []
        for night in range(100):
            workers, jobs = np.array(db.rows("""SELECT worker::int, job::int FROM optimal_matching(
                draw((SELECT fit(worker, job, reward) FROM log), %s, 0.5))""", night)).T
            earned = truth[workers - 1, jobs - 1]
            db.rows("INSERT INTO log SELECT * FROM unnest(%s, %s, %s)",
                    workers.tolist(), jobs.tolist(), random.normal(earned).tolist())
            totals.append(earned.sum())
        best = db.value("""SELECT sum(reward) FROM optimal_matching(
                               (SELECT pairs(worker, job, reward) FROM truth))""")
        gains.append((np.mean(totals[70:]) - 40 * truth.mean()) / (best - 40 * truth.mean()))
    assert np.mean(gains) > 0.835  # 0.86 +/- 0.01; matching on the estimates stalls at 0.81
