"""Columns as people keep them give what clean ones give, or a message that names the cause."""
import pytest
from psycopg2 import errors

from logs import warnings_of


def fit_with(db, column, effect):
    db.rows(f"""SELECT setseed(0.1);
        CREATE TABLE log AS SELECT n % 7 AS worker, n AS job, {column} AS x,
                                   {effect} + random() - 0.5 AS reward
        FROM generate_series(1, 2000) n;
        CREATE TABLE m AS SELECT fit(log) FROM log""")


@pytest.mark.parametrize("column, effect, probe, truth", [
    ("10000 + n % 40 * 37", "sin(n % 40 * 9)", "10000 + 2 * 37", -0.751),
    ("(ARRAY['Gold', ' gold ', 'GOLD', 'tin'])[1 + n % 4]", "(n % 4 < 3)::int", "'gOLD'", 1),
    ("repeat('long ', 30) || n % 2", "n % 2", "repeat('long ', 30) || 1", 1),
    ("CASE WHEN n % 2 = 0 THEN md5(n::text) END", "(n % 2 = 0)::int", "'never seen'", 1),
    ("time '00:00' + n % 24 * interval '1 hour'", "(n % 24 > 17)::int", "time '21:00'", 1),
    ("(ARRAY[1, NULL, 2 + n % 2, 9])[:3 + (n % 3 = 0)::int]", "n % 2", "ARRAY[3]", 1),
], ids=["label", "spelling", "long", "free text", "time", "tags"])
def test_a_column_is_understood(db, column, effect, probe, truth):
    fit_with(db, column, effect)
    assert db.value(f"""SELECT estimate FROM (SELECT 1 AS worker, {probe} AS x) t,
                        forecast((TABLE m), t)""") == pytest.approx(truth, abs=0.15)
    assert not warnings_of(db)


def test_numbers_as_text_are_named(db):
    fit_with(db, "(n / 7.0)::text", "n / 1000.0")
    assert '"x" is text, but nearly all numbers: cast it to numeric' in warnings_of(db)[0]


def test_multiplied_rows_are_named(db):
    fit_with(db, "n % 3", "0")
    db.rows("SELECT fit(log) FROM log, generate_series(1, 3)")
    assert "4000 of 6000 rows are copies" in warnings_of(db)[0]


def test_a_new_worker_on_a_new_job_has_a_wide_error(db):
    fit_with(db, "n % 2", "n % 2 + n % 7 / 3.0")
    (estimate, new, known), = db.rows("""
        SELECT predict(fit, 'new', 'new', '{"x": 1}'), std_error(fit, 'new', 'new', '{"x": 1}'),
               std_error(fit, 1, 'new', '{"x": 1}') FROM m""")
    assert estimate == pytest.approx(2, abs=0.1) and new > 0.5 > 5 * known


@pytest.mark.parametrize("call", ["estimates(fit)", "recommend(fit)", "optimal_matching(fit)"])
def test_a_past_job_gets_no_average_context(db, call):
    fit_with(db, "n % 2", "n % 2")
    with pytest.raises(errors.InvalidParameterValue, match=r"use forecast\(\) or assign"):
        db.rows(f"SELECT {call} FROM m")


@pytest.mark.parametrize("value", ["b", "timestamptz '2026-01-01 08:00+00' + b * interval '8 h'"])
def test_a_single_column_of_two_values_with_a_large_effect(db, value):
    """Its line and its eigenfunction are the same term, and may cancel."""
    db.rows(f"""SELECT setseed(0.1); CREATE TABLE log AS
        SELECT n % 10 AS worker, {value} AS a, 10 * b + random() AS reward
        FROM (SELECT n, (random() < 0.5)::int AS b FROM generate_series(1, 1500) n) t""")
    for seed in range(4):
        assert db.value("""SELECT max(abs(estimate - floor(reward) - 0.5)) FROM log,
            forecast((SELECT complete(history(log), seed => %s) FROM log), log)""", seed) < 0.15
