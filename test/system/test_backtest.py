"""backtest, and evaluate where nobody suits anything."""
import numpy as np
import pytest
from psycopg2 import errors
from scipy.special import expit

import real_logs
from gains import backtest, made_up_trial, true_gain
from logs import load_log

ROWS = "(SELECT history(worker, job, reward, at, context) FROM log)"
REWARDS = {"normal": lambda g, score: g.normal(score),
           "binary": lambda g, score: 1.0 * (g.random(len(score)) < expit(score)),
           "positive": lambda g, score: g.gamma(2, np.exp(score / 2))}


def desk(seed, size=0.0, family="normal", dispatcher=False, rows=3000):
    """Returns the log, and its true scores by worker and row."""
    g = np.random.default_rng(seed)
    topic, site = g.integers(12, size=(2, rows))
    liking = dispatcher * 1.5 * g.normal(size=(20, 12))
    worker = np.argmax(liking[:, topic] + g.gumbel(size=(20, rows)), axis=0)
    truth = (0.5 * g.normal(size=12)[topic] + 0.3 * g.normal(size=12)[site]
             + size * np.outer(g.normal(size=20), g.normal(size=12)[topic]))
    return {"w": worker, "j": np.arange(rows), "at": np.arange(rows) // 30,
            "r": REWARDS[family](g, truth[worker, np.arange(rows)]),
            "context": {"topic": topic.astype(str), "site": site.astype(str)}}, truth


def evaluated(db, log, truth):
    """The gain from matching the last 200 rows anew: promised, its error, and true."""
    load_log(db, "log", log)
    (total, error, workers), = db.rows("""
        WITH m AS (SELECT complete(history(worker, job, reward, NULL, context)) AS m
                   FROM log WHERE job::int < 2800),
        later AS (SELECT * FROM log WHERE job::int >= 2800),
        plan AS (SELECT a.worker, a.job, context FROM m, assign(m,
            (SELECT jsonb_agg(t) FROM (SELECT worker, count(*) AS seats FROM later GROUP BY 1) t),
            (SELECT jsonb_agg(context || jsonb_build_object('job', job)) FROM later)) a
            JOIN later ON later.job::text = a.job)
        SELECT e.*, (SELECT array_agg(worker::int ORDER BY job::int) FROM plan)
        FROM m, evaluate(m, (SELECT history(worker, job, 1, NULL, context) FROM plan),
                            (SELECT history(worker, job, 1, NULL, context) FROM later)) e""")
    later = np.arange(2800, 3000)
    return total, error, (truth[workers, later] - truth[log["w"][later], later]).sum()


@pytest.mark.parametrize("family", REWARDS)
def test_evaluate_finds_no_gain_among_identical_workers(db, family):
    found = [evaluated(db, *desk(seed, 0, family, seed % 2)) for seed in range(8)]
    assert sum(total > 1.96 * error for total, error, _ in found) <= 1


def test_evaluate_finds_and_covers_a_clear_gain(db):
    found = [evaluated(db, *desk(seed, 0.5, dispatcher=seed % 2)) for seed in range(8)]
    assert all(total > 3 * error for total, error, _ in found)
    assert sum(abs(total - true) < 1.96 * error for total, error, true in found) >= 6


@pytest.mark.parametrize("size", [0, 0.5])
def test_the_gain_is_borne_out(db, size):
    log, truth = desk(1, size, dispatcher=True)
    load_log(db, "log", log)
    *periods, whole = backtest(db, ROWS)
    assert [(p.since, p.until, p.rows) for p in periods] == [
        ("50", "66", 510), ("67", "83", 510), ("84", "99", 480)]
    assert whole.since is None and whole.actual == pytest.approx(log["r"][1500:].mean())
    gain = true_gain(db, periods, log["w"], lambda workers, rows: truth[workers, rows],
                     "(SELECT worker AS w, job AS j, job::int AS n, reward AS r, at, context AS c "
                     "FROM log)")
    assert abs(whole.gain - gain) <= 3 * whole.gain_std_error
    assert (whole.gain > 3 * whole.gain_std_error) == (size > 0) and whole.skill > 0.1


def test_minimize_mirrors_the_rewards(db):
    load_log(db, "log", desk(2, 0.5)[0])
    most = backtest(db, ROWS)[-1]
    least = backtest(db, ROWS.replace("reward", "-reward") + ", minimize => true")[-1]
    assert least.gain == pytest.approx(most.gain, abs=most.gain_std_error)


def test_a_period_never_learns_from_its_own_rows_or_later_ones(db):
    load_log(db, "log", desk(3, 0.5)[0])
    before = backtest(db, ROWS)
    db.rows("UPDATE log SET reward = 3 - reward WHERE at >= 67")
    after = backtest(db, ROWS)
    assert after[0] == before[0] and after[1].actual != before[1].actual
    assert (after[1].forecast, after[1].promised_gain) == (before[1].forecast,
                                                           before[1].promised_gain)


def test_what_cannot_be_known_is_null(db):
    load_log(db, "log", desk(4, rows=600)[0])
    alone = backtest(db, ROWS.replace("worker,", "1,"))[-1]
    assert alone.skill > 0 and alone.promised_gain == 0 and alone.gain is None
    flat = backtest(db, ROWS.replace("reward", "7"))[-1]
    assert (flat.forecast, flat.skill, flat.gain) == (7, None, None)
    pending = backtest(db, ROWS.replace("reward", "CASE WHEN at < 10 THEN reward END"))[-1]
    assert pending.rows == 150
    with pytest.raises(errors.InvalidParameterValue, match="too short"):
        backtest(db, "(SELECT pairs(1, 1, 1))")


def test_a_log_without_times_is_cut_at_random(db):
    periods = backtest(db, """(SELECT pairs(worker, job, reward)
                               FROM sample_matches(random_market(40, 40, 2, 1), 60, 0.1)),
                              false, 2""")
    assert [period.since for period in periods] == ["1", "2", None]
    assert periods[-1].gain > 3 * periods[-1].gain_std_error


@pytest.mark.slow
@pytest.mark.parametrize("size", [0, 0.3])
def test_known_gains_on_real_rows(db, data, size):
    trials = [made_up_trial(db, log, 0, size) for name, log in real_logs.logs().items()
              if name in ("bail", "surgery", "garments")]
    assert sum(abs(whole.gain - true) <= 2 * whole.gain_std_error for whole, true in trials) >= 2
