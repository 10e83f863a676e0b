"""A log as a table: fit(row), history(row), forecast and explain_estimate."""
import numpy as np
import pytest
from psycopg2 import Error

import real_logs

FORECASTS = """SELECT f.* FROM (SELECT * FROM log ORDER BY job LIMIT 200) t, forecast({}, t) f"""


@pytest.fixture
def log(db):
    db.rows("""
        SELECT setseed(0.2);
        CREATE TYPE mood AS ENUM ('calm', 'cross');
        CREATE DOMAIN cents AS money;
        CREATE TABLE log AS
        SELECT *, (worker % 2 - 0.5) * (tier = 'gold')::int + price::numeric / 100
                  + extract(epoch FROM waited) / 86400 + random() AS reward
        FROM (SELECT n AS job, (random() * 7)::int AS worker,
                     timestamptz '2026-01-01' + n * interval '41 min' AS at,
                     (ARRAY['gold', 'tin'])[1 + n % 2]::char(8) AS tier,
                     (random() * 200)::numeric::money::cents AS price,
                     random() * interval '2 days' AS waited, random() < 0.5 AS urgent,
                     (enum_range(NULL::mood))[1 + n / 2 % 2] AS mood,
                     ARRAY['x', (n % 5)::text] AS tags
              FROM generate_series(1, 1500) n) t;
        CREATE TABLE m AS SELECT fit(log) FROM log""")


def forecasts(db, model="(TABLE m)"):
    return np.array(db.rows(FORECASTS.format(model)))


def test_a_row_and_its_json_agree_in_any_time_zone(db, log):
    typed = forecasts(db)
    db.rows("SET timezone = 'Asia/Tokyo'; SET intervalstyle = iso_8601")
    as_json = db.rows("""
        SELECT predict(fit, worker, job, c), std_error(fit, worker, job, c)
        FROM m, log, LATERAL (SELECT to_jsonb(log) - '{worker,job,reward}'::text[] AS c) t
        ORDER BY job LIMIT 200""")
    assert np.array(as_json) == pytest.approx(typed[:, :2], abs=1e-6)
    assert forecasts(db) == pytest.approx(typed)


def test_typed_columns_are_learnt(db, log):
    error, covered = db.rows("""SELECT sqrt(avg((reward - estimate) ^ 2)),
                                       avg((reward BETWEEN low AND high)::int)::float8
                                FROM log, forecast((TABLE m), log, 0.5)""")[0]
    assert error < 1.1 * 12 ** -0.5 and 0.35 < covered < 0.6


def test_plans_views_and_altered_tables(db, ordinary, log):
    expected = forecasts(db)
    db.rows("""ALTER TABLE log ADD spare int; ALTER TABLE log DROP spare;
               CREATE VIEW fitted AS SELECT fit(log) FROM log;
               SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
               SET min_parallel_table_scan_size = 0""")
    assert "Partial Aggregate" in str(db.rows("EXPLAIN TABLE fitted"))
    assert forecasts(db, "(TABLE fitted)") == pytest.approx(expected)
    assert forecasts(db, "(SELECT complete(history(log)) FROM log)") == pytest.approx(expected)
    count = "SELECT (info(history(log))->>'observations')::int FROM log"
    assert db.rows(count + " GROUP BY tier") == [(750,), (750,)]
    db.rows("""GRANT SELECT ON log TO PUBLIC; ALTER TABLE log ENABLE ROW LEVEL SECURITY;
               CREATE POLICY few ON log USING (job <= 100)""")
    assert ordinary.value(count) == 100


def test_a_log_without_jobs(db, log):
    assert db.value("""
        WITH t AS (SELECT worker, reward, tier, price, waited FROM log)
        SELECT sqrt(avg((reward - estimate) ^ 2)) FROM t, forecast((SELECT fit(t) FROM t), t)
        """) < 1.1 * 12 ** -0.5


def test_explanations_are_in_the_rewards_units(db, log):
    found = {name: effects for name, *effects in db.rows("""
        SELECT attribute, on_level, on_fit
        FROM (SELECT 1 AS worker, 'gold' AS tier, 200::money AS price, true AS urgent) t,
             explain_estimate((TABLE m), t)""")}
    assert found["price"] == pytest.approx([1, 0], abs=0.1)
    assert found["tier"] == pytest.approx([0, 0.25], abs=0.1)
    assert found["urgent"] == pytest.approx([0, 0], abs=0.05)
    assert found["worker"] == pytest.approx([0.25, 0.25], abs=0.1)


@pytest.mark.parametrize("columns, named", [
    ("job, reward", "worker"), ("worker, job", "reward"), ("worker, tier AS reward", "reward"),
    ("worker, reward, point(1, 2) AS place", "place"), ("worker, reward, tier AS at", "^at ")])
def test_a_column_at_fault_is_named(db, log, columns, named):
    with pytest.raises(Error, match=named):
        db.rows(f"SELECT fit(t) FROM (SELECT {columns} FROM log) t")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["incidents", "flights", "garments", "bugs"])
def test_low_and_high_hold_later_rows(db, data, name):
    log = real_logs.logs()[name]
    log.load_view(db.connection.cursor())
    first = log.stretches()[1][0]
    share = db.value(f"""
        SELECT avg((reward BETWEEN low AND high)::int)::float8
        FROM (SELECT * FROM log OFFSET {first}) t,
             forecast((SELECT fit(t) FROM (SELECT * FROM log LIMIT {first}) t), t, 0.9)""")
    assert 0.82 < share < 0.99
