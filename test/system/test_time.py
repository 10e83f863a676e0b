"""Logs with times: a level that moves, ids that drift, and odd calendars."""
import numpy as np
import pytest
from psycopg2 import errors

import desks
import histories
from logs import fit_log, history_trial, load_log, warnings_of

WORKERS, JOBS, DAYS = 30, 8, 200


def moving_log(seed, half_life=np.inf, trend=0.0):
    """Every worker works every day. Returns the rows, and the last day's expected rewards."""
    random, keep = np.random.default_rng(seed), 0.5 ** (1 / half_life)
    needs, skills = np.c_[np.ones(JOBS), random.normal(size=JOBS)], random.normal(size=(WORKERS, 2))
    days = []
    for day in range(DAYS):
        skills = keep * skills + np.sqrt(1 - keep ** 2) * random.normal(size=skills.shape)
        truth = skills @ needs.T + trend * np.sin(day / 25)
        jobs = random.integers(JOBS, size=WORKERS)
        days.append((np.arange(WORKERS), jobs, random.normal(truth[range(WORKERS), jobs], 0.5),
                     np.full(WORKERS, day)))
    return dict(zip(("w", "j", "r", "at"), map(np.concatenate, zip(*days))), context={}), truth


def misses(db, truth, model="(TABLE fitted)"):
    """The error, and the share of the truth that the 95% intervals cover."""
    gaps = db.matrix(model) - truth
    return np.sqrt(np.mean(gaps ** 2)), np.mean(np.abs(gaps) < 1.96 * db.matrix(model, "std_error"))


@pytest.mark.parametrize("half_life, trend", [(60, 0), (np.inf, 1), (np.inf, 0)])
def test_the_model_is_as_of_its_latest_row(db, half_life, trend):
    rows, truth = moving_log(0, half_life, trend)
    info = fit_log(db, rows)
    error, coverage = misses(db, truth)
    timeless, _ = misses(db, truth, "(SELECT fit(worker, job, reward) FROM log)")
    assert error < (1.15 if half_life == np.inf and trend == 0 else 0.6) * timeless
    assert coverage > 0.88 and info["as_of"] == DAYS - 1 and not warnings_of(db)
    assert info["half_life"] == (None if half_life == np.inf else pytest.approx(80, abs=45))


@pytest.mark.parametrize("half_life", [20, 60])
def test_the_half_life_is_near_the_true_one(db, half_life):
    """The jobs agree on one need, so a factor can stand in for the workers' effect."""
    found = [fit_log(db, moving_log(seed, half_life)[0])["half_life"] for seed in range(5)]
    assert half_life / 2 < np.median(found) < 2 * half_life and max(found) < 3 * half_life


@pytest.mark.parametrize("noise", [0.01, 0.5])
def test_old_rows_of_a_pair_do_not_vouch_for_today(db, noise):
    random = np.random.default_rng(0)
    truth = random.normal(size=(3, 4))
    workers, jobs = (random.integers(count, size=100_000) for count in truth.shape)
    fit_log(db, {"w": workers, "j": jobs, "r": random.normal(truth[workers, jobs], noise),
                 "at": np.arange(len(jobs)), "context": {}})
    error, coverage = misses(db, truth)
    assert error < 0.04 and coverage > 0.8


def test_strong_growth_is_no_runaway(db):
    info = db.value("""SELECT info(complete(history(i % 7, i % 5,
        exp(i / 300.0 + sin(i % 7) + sin(i * i) / 5), i / 10, NULL)))
        FROM generate_series(1, 1000) i""")
    assert info["converged"] and not warnings_of(db)


def test_an_id_that_was_long_away_has_a_wider_error_bar(db):
    rows, _ = moving_log(1, 60)
    seen = (rows["w"] > 0) | (rows["at"] < 100)
    fit_log(db, {key: rows[key][seen] for key in ("w", "j", "r", "at")} | {"context": {}})
    doubts = db.matrix("(TABLE fitted)", "std_error").mean(axis=1)
    assert doubts[0] > 2 * doubts[1:].mean()


def test_the_unit_of_time_changes_nothing(db):
    rows, _ = moving_log(2, 60, 1)
    load_log(db, "log", {key: rows[key][:1500] for key in ("w", "j", "r", "at")} | {"context": {}})
    db.rows("SET timezone = 'Pacific/Chatham'")
    found = []
    for at, unit, as_of in [
            ("at::int", 1, 49), ("1e9 + 86400 * at::numeric", 86400, 1e9 + 49 * 86400),
            ("DATE '2026-01-01' + at::int", 1, "2026-02-19"),
            ("TIMESTAMP '2026-01-01 08:30' + at * interval '1 hour'", 1 / 24,
             "2026-01-03T09:30:00"),
            ("to_timestamp(86400 * at)", 1, "1970-02-19T00:00:00+00:00")]:
        model = f"(SELECT complete(history(worker, job, reward, {at}, NULL)) FROM log)"
        info = db.value(f"SELECT info({model})")
        assert info["as_of"] == as_of
        found.append([info["half_life"] / unit, *db.matrix(model).ravel()])
    assert found[1] == pytest.approx(found[0])
    # Dates may have cycles, which costs a little where there are none.
    assert all(np.std(np.subtract(dated, found[0])[1:]) < 0.25 * np.std(found[0][1:])
               for dated in found[2:])


@pytest.mark.parametrize("year", [1900, 2099])
def test_a_mistyped_year_is_named_and_does_no_harm(db, year):
    rows, truth = moving_log(3, 60)
    load_log(db, "log", rows)
    db.rows(f"""CREATE TABLE fitted AS SELECT complete(history(worker, job, reward,
        make_date(CASE n WHEN 77 THEN {year} ELSE 2026 END, 1, 1) + at::int, NULL)) FROM log""")
    assert len(warnings_of(db)) == 1 and f"year {year}" in warnings_of(db)[0]
    error, coverage = misses(db, truth)
    assert error < 0.6 and coverage > 0.88


@pytest.mark.parametrize("times", ids=["one", "bursts", "gap"], argvalues=[
    lambda at: 0 * at + 7, lambda at: at // 50 * 1000 + at % 50 / 1e3,
    lambda at: at + 1e4 * (at > 150)])
def test_odd_calendars(db, times):
    rows, truth = moving_log(4)
    fit_log(db, rows | {"at": times(rows["at"])})
    error, coverage = misses(db, truth)
    assert error < 0.08 and coverage > 0.88


def test_extend_allows_for_the_level_at_each_row(db):
    rows, truth = moving_log(5, trend=2)
    fit_log(db, rows)
    found = db.matrix("""(SELECT extend((TABLE fitted), history(99, job, reward, at, NULL))
                          FROM log WHERE worker = 0 AND at BETWEEN 90 AND 150)""")
    assert found[-1] == pytest.approx(truth[0], abs=0.4)


def test_validate_looks_only_forward(db):
    """The rewards jump in the later half, which no earlier row foretells."""
    found = dict(db.rows("""SELECT method, rmse FROM validate((
        SELECT history(i % 7, i % 5, 10 * (i >= 750)::int + sin(i), i, NULL)
        FROM generate_series(0, 999) i), 2)"""))
    assert min(found.values()) > 7


@pytest.mark.parametrize("query, error", [
    ("history(1, 1, 1, nullif(i, 2), NULL) FROM generate_series(1, 2) i",
     errors.InvalidParameterValue),
    ("history(1, 1, 1, 'infinity'::date, NULL)", errors.InvalidParameterValue),
    ("history(1, 1, 1, '-infinity'::timestamptz, NULL)", errors.InvalidParameterValue),
    ("history(1, 1, 1, 'NaN'::numeric, NULL)", errors.InvalidParameterValue),
    ("history(1, 1, 1, 'monday'::text, NULL)", errors.DatatypeMismatch),
    ("""merge(h) FROM (SELECT history(1, 1, 1, 5, NULL)
                       UNION ALL SELECT history(1, 1, 1, now(), NULL)) t (h)""",
     errors.InvalidParameterValue),
    ("merge(h) FROM (SELECT history(1, 1, 1, 5, NULL) UNION ALL SELECT pairs(1, 1)) t (h)",
     errors.InvalidParameterValue),
])
def test_refusals(db, query, error):
    with pytest.raises(error):
        db.rows(f"SELECT {query}")


@pytest.mark.slow
@pytest.mark.parametrize("kind, limit", [("drift", 0.46), ("season", 0.3), ("still", 0.1)])
def test_made_up_histories(db, kind, limit):
    error, coverage, _, half_life = np.mean([
        history_trial(db, histories.history(kind, np.random.default_rng(seed)))
        for seed in range(3)], axis=0)
    assert error < limit and coverage > 0.9
    assert 50 < half_life < 200 if kind == "drift" else half_life > 2000


def test_a_few_help_desks(db):
    faulty, error, _ = desks.sweep(db.connection.cursor(), range(6), say=lambda line: None)
    assert faulty < 0.2 and error < 0.33


@pytest.mark.slow
def test_many_help_desks(db):
    faulty, error, coverage = desks.sweep(db.connection.cursor(), range(6, 36))
    assert faulty <= 0.07 and error < 0.3 and 0.9 < coverage < 0.99


def test_open_tickets_are_no_trend(db):
    """Tickets take 100 hours on average, so the latest finished ones are the quick ones."""
    db.rows("""SELECT setseed(0.3);
        CREATE TABLE log AS
        SELECT n % 8 AS worker, timestamp '2026-01-01' + n * interval '20 min' AS at,
               CASE WHEN n / 3.0 + hours < 1000 THEN hours END AS reward
        FROM (SELECT n, -100 * ln(random()) AS hours FROM generate_series(1, 3000) n) t""")
    assert db.value("SELECT (info(history(log)) ->> 'pending')::int FROM log") == db.value(
        "SELECT count(*) - count(reward) FROM log")
    assert 75 < db.value("SELECT predict(fit(log), 1, 'new', '{}') FROM log") < 125


@pytest.mark.parametrize("share", [0.01, 0.3])
def test_a_placeholder_date_is_not_the_present(db, share):
    assert db.value(f"""
        SELECT info(fit(t)) ->> 'as_of' FROM (
            SELECT n % 5 AS worker, sin(n) AS reward,
                   CASE WHEN n < 1000 * {share} THEN '9999-12-31'
                        ELSE DATE '2026-01-01' + n / 100 END AS at
            FROM generate_series(0, 999) n) t""") == "2026-01-10"


def test_a_weekday_is_forecast_for_its_time(db):
    db.rows("""SELECT setseed(0.4);
        CREATE TABLE log AS
        SELECT n % 5 AS worker, at, 2 * (extract(isodow FROM at) = 7)::int + random() AS reward
        FROM generate_series(0, 1399) n, LATERAL (SELECT DATE '2026-01-05' + n / 20 AS at) t""")
    assert np.ravel(db.rows("""
        SELECT predict((SELECT fit(log) FROM log), 1, 'new', jsonb_build_object('at', day))
        FROM unnest('{2026-03-16, 2026-03-22}'::date[]) day
        """)) == pytest.approx([0.5, 2.5], abs=0.15)
