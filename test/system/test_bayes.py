"""The default fit: its accuracy, its error bars and its invariances."""
import numpy as np
import pytest

from markets import (OTHER_MARKETS, accuracy, jester_groups, load_baseball, load_ratings,
                     other_accuracy, paper_accuracy)

# The error and gain of the posterior mean under the true prior, from a NumPy sampler.
LIMITS = [(20, 0.185, 0.56), (40, 0.138, 0.77), (60, 0.112, 0.85), (100, 0.087, 0.91)]


@pytest.mark.slow
@pytest.mark.parametrize("rounds, error, gain", LIMITS)
def test_near_the_limit_on_the_papers_market(db, rounds, error, gain):
    found = paper_accuracy(db, rounds, 50, "'auto'")
    assert found.frobenius <= 1.1 * error
    assert found.gain >= gain - 0.08
    assert 0.92 <= found.coverage <= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("market", [name for name in OTHER_MARKETS if name != "pure noise"])
def test_holds_up_on_other_markets(db, market):
    bayes, nuclear = (other_accuracy(db, market, 2, method)[0] for method in ("auto", "nuclear"))
    assert bayes.frobenius <= 1.05 * nuclear.frobenius
    assert bayes.coverage >= 0.9


def test_finds_the_rank(db):
    on_noise, rank = other_accuracy(db, "pure noise", 4, "auto")
    assert rank == 0 and on_noise.frobenius < 0.05
    assert 20 <= other_accuracy(db, "300 x 300, Gaussian rank 20", 1, "auto")[1] <= 23


@pytest.mark.parametrize("name, limit", [("insteval", 1.199), ("jester", 4.42)])
def test_error_on_real_ratings(db, data, name, limit):
    load_ratings(db, data, name)
    assert db.value(f"SELECT rmse(complete(train), test) FROM {name}_split") <= limit


@pytest.mark.parametrize("rounds", [20, 60, 100])
def test_error_bars_allow_for_what_no_factor_explains(db, data, rounds):
    truth = jester_groups()
    db.load_matrix("truth", truth)
    model = """(SELECT fit(worker, job, reward) FROM sample_matches(
        (SELECT pairs(worker, job, reward) FROM truth), {}, {}, {}))"""
    assert np.mean([accuracy(db, model.format(rounds, truth.std(), seed), truth).coverage
                    for seed in range(5)]) >= 0.9


def test_invents_no_structure_in_baseball(db, data):
    load_baseball(db, data)
    default, effects_only = db.rows("""SELECT rmse(complete(train), test),
        rmse(complete(train, rank => 0), test) FROM baseball_split""")[0]
    assert default <= effects_only


@pytest.fixture
def history(db):
    db.rows("CREATE TABLE history AS SELECT * FROM sample_matches(random_market(40, 30), 40, 0.2)")
    return db


@pytest.mark.parametrize("scale, offset", [(100, 0), (1e-120, 0), (1e90, 0), (0.01, -1e4)])
def test_scale_and_offset_change_nothing(history, scale, offset):
    plain = "(SELECT fit(worker, job, reward) FROM history)"
    moved = f"(SELECT fit(worker, job, reward * {scale} + {offset}) FROM history)"
    assert (history.matrix(moved) - offset) / scale == pytest.approx(history.matrix(plain),
                                                                     abs=1e-7)
    assert history.matrix(moved, "std_error") / scale == pytest.approx(
        history.matrix(plain, "std_error"), rel=1e-6)


def test_the_seed_fixes_the_result(history):
    first, again, other = (history.matrix(
        f"(SELECT complete(pairs(worker, job, reward), seed => {seed}) FROM history)")
        for seed in (1, 1, 2))
    assert np.array_equal(first, again) and 0 < np.abs(first - other).max() < 0.1


def test_light_rows_count_for_little(history):
    spoilt = """(SELECT fit(worker, job, reward, weight) FROM (
        SELECT worker, job, reward, 1 FROM history UNION ALL
        SELECT worker, job, reward, {} FROM sample_matches(random_market(40, 30), 20, 5, 1)
    ) rows (worker, job, reward, weight))"""
    truth = history.matrix("random_market(40, 30)")
    weighted, unweighted = (np.std(history.matrix(spoilt.format(weight)) - truth)
                            for weight in (0.2 ** 2 / 5 ** 2, 1))
    assert weighted < 0.12 and unweighted > 2 * weighted


@pytest.mark.parametrize("method", ["bayes", "nuclear"])
def test_many_repeats_give_each_pairs_own_mean(db, method):
    truth = np.random.default_rng(0).normal(size=(5, 5))
    db.load_matrix("truth", truth)
    model = f"""(SELECT complete(pairs(worker, job, reward), '{method}')
                 FROM sample_matches((SELECT pairs(worker, job, reward) FROM truth), 10000, 1))"""
    assert db.matrix(model) == pytest.approx(truth, abs=0.1)


def test_size_follows_the_ids(db):
    assert db.value("""SELECT pg_column_size(fit(worker, job, reward))
        FROM sample_matches(random_market(400, 400), 200, 0.3)""") < 800 * 200


def test_idle_factors_do_not_breed_in_a_large_sparse_market(db):
    """Each step up in rank adds 25 sweeps to the 110 or so that this takes."""
    assert db.value("""SELECT info(fit(worker, job, reward)) -> 'iterations'
        FROM sample_matches(random_market(10000, 10000), 30, 0.3)""") < 150


def test_a_faint_market_keeps_the_directions_that_its_draws_disagree_on(db):
    """Cut to the seven factors of one draw, the gain is 0.38."""
    assert other_accuracy(db, "0/1 rewards", 16, "auto")[0].gain > 0.395


def test_many_faint_factors_are_not_taken_for_idle_ones(db):
    random = np.random.default_rng(0)
    truth = 0.11 * random.normal(size=(2000, 14)) @ random.normal(size=(14, 1000))
    workers, jobs = (random.integers(count, size=500_000) for count in truth.shape)
    db.load_rows("sample", workers, jobs, random.normal(truth[workers, jobs]))
    assert db.value("SELECT info(fit(worker, job, reward)) -> 'rank' FROM sample") > 7
