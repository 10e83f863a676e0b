"""A long call stops within 200 ms, at whatever point it is told to. CANCEL_POINTS sets how many."""
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from psycopg2 import errors

from servers import wait_until

pytestmark = pytest.mark.slow

POINTS = int(os.environ.get("CANCEL_POINTS", 4))

LONG_CALLS = [
    "(SELECT pairs(worker, job, reward) FROM history)",
    "(SELECT pairs(md5(worker), md5(job), reward) FROM history)",
    "(SELECT merge(part) FROM (VALUES (p), (p), (p)) parts (part))",
    "pairs_in(pairs_out(p))",  # a cast adds two copies of the server's own
    "complete(medium)",
    "(SELECT complete(pairs(worker, job, floor(reward ^ 2)), rank => 1) FROM history)",
    "(SELECT merge(part, 0.5) FROM (VALUES (p), (p)) parts (part))",
    "complete(p, 'nuclear', 3, 20)",
    "complete(medium, 'nuclear')",
    "complete(medium, 'nuclear', 3, 1, true, 0.3, 1.5)",
    "complete(medium, 'enhanced')",
    "complete(medium, job_attributes => described)",
    """(SELECT history(worker, job, reward, length(job), jsonb_build_object('a', reward))
       FROM history)""",
    "(SELECT merge(part) FROM (VALUES (log), (log)) parts (part))",
    "complete(log)",
    "(SELECT complete(history(worker, job, reward, NULL, context)) FROM (TABLE rows LIMIT 1000) r)",
    """(SELECT complete(pairs(i % 9, i, sin(i)), rank => 0, job_attributes => (
           SELECT jsonb_object_agg(i, vectors) FROM generate_series(1, 70) i, LATERAL (
               SELECT jsonb_object_agg(k, ARRAY(SELECT (i * j + k) % 997
                                                FROM generate_series(1, 4096) j))
               FROM generate_series(1, 6) k) each (vectors))) FROM generate_series(1, 70) i)""",
    "(SELECT history(r) FROM (SELECT worker, job, reward, at, sin(job) AS a FROM rows) r)",
    "(SELECT count(*) FROM backtest((SELECT history(worker, job, reward, at, context) "
    "FROM (TABLE rows LIMIT 3000) r)))",
    "(SELECT count(*) FROM assign(routing, crew, queue))",
    "(SELECT count(*) FROM assign(square, crew, queue, move_cost => 0.1))",
    """(SELECT count(*) FROM assign(square,
        (SELECT jsonb_agg(t) FROM (SELECT generate_series(1, 9) AS id, 30 AS capacity) t),
        (SELECT jsonb_agg(t)
         FROM (SELECT id, 2 + sin(id) AS size FROM generate_series(1, 150) id) t)))""",
    "rmse(routing, log)",
    "evaluate(routing, log)",
    "extend(routing, log)",
    "extend(random_market(3, 50000, 30), p)",
    "(SELECT count(*) FROM validate(medium, 2))",
    "evaluate(wide, p)",
    "enhance(wide, p)",
    "random_market(150000, 10, 8)",  # the server's own copy of a larger one cannot be cancelled
    "optimal_matching(square)",
    "optimal_matching(wide)",
    "optimal_matching(random_market(15000, 15000, 12))",
    "optimal_matching(p)",
    "optimal_matching(chain, '7', '5', pair_capacity => NULL)",
    """optimal_matching(square, jobs => (SELECT jsonb_agg(jsonb_build_object('id', i, 'seats', 9,
       'min_seats', 2, 'group', i % 9, 'group_seats', 700)) FROM generate_series(1, 1000) i))""",
    "optimal_matching(random_market(1500, 1500), objective => 'worst')",
    "optimal_matching(square, required => (SELECT pairs(1, 1)))",
    "explain_matching(square)",
    "adjust(adjust(wide, p), adjust(p, p))",
    "stable_matching(square, square)",
    "(SELECT count(*) FROM blocking_pairs(medium, square, square, '1', '[1, 2, 3]'))",
    "(SELECT count(*) FROM recommend(wide, 3))",
    "observe(policy('[]', '[]', rank => 3), p)",
    "simulate(observe(policy('[]', '[]'), medium), square, 10, 1)",
]


@pytest.fixture(scope="module")
def large(server):
    db = server.new_database()
    db.rows("""
        SET matchmc.progress_interval = 0; SET jit = off;
        CREATE UNLOGGED TABLE history AS
        SELECT worker, job, reward FROM sample_matches(random_market(50000, 50000), 30, 0.3);
        CREATE UNLOGGED TABLE stored AS
        SELECT pairs(worker, job, reward) AS p, random_market(50000, 50000) AS wide,
               random_market(6000, 6000) AS square,
               (SELECT pairs(i, i + k, sin(i * k))
                FROM generate_series(1, 100000) i, generate_series(1, 4) k) AS chain,
               (SELECT jsonb_object_agg(i, jsonb_build_object('a', sin(i), 'b', cos(i), 'c', 'x'
                       || i % 9)) FROM generate_series(1, 100000) i) AS described,
               (SELECT jsonb_agg(i) FROM generate_series(1, 300) i) AS crew,
               (SELECT jsonb_agg(jsonb_build_object('job', i, 'worker', i % 301, 'a', sin(i)))
                FROM generate_series(1, 20000) i) AS queue,
               (SELECT pairs(worker, job, reward)
                FROM sample_matches(random_market(300, 300), 80, 0.3)) AS medium
        FROM history;
        CREATE VIEW rows AS SELECT worker::int % 300 AS worker, job::int % 900 AS job, reward,
            job::int % 97 AS at, jsonb_build_object('a', sin(job::int), 'b', worker) AS context
        FROM history;
        ALTER TABLE stored ADD log pairs, ADD routing model;
        UPDATE stored SET
            log = (SELECT history(worker, job, reward, at, context)
                   FROM (TABLE rows LIMIT 100000) r),
            routing = (SELECT complete(history(worker, job, reward, at, context))
                       FROM (TABLE rows LIMIT 300) r)""")
    return db


def seconds_of(db, query, timeout):
    """The timeout lasts for this one message, so that no later statement can meet it."""
    start = time.perf_counter()
    try:
        db.rows(f"SET LOCAL statement_timeout = {round(timeout * 1000)}; {query}")
    except errors.QueryCanceled:
        pass
    return time.perf_counter() - start


@pytest.mark.parametrize("call", LONG_CALLS)
def test_statement_timeout(large, call):
    query = f"SELECT count(result) FROM (SELECT {call} AS result FROM stored) results"
    whole = seconds_of(large, query, 0)
    for point in range(POINTS):
        timeout = max(whole * (point + 0.5) / POINTS, 0.005)
        # A stretch with no check is late every time; a busy machine is not.
        assert any(seconds_of(large, query, timeout) < timeout + 0.2 for _ in range(3))


def test_cancel_request(server, large):
    """A cancel is sent only once the call runs, and one delay of the machine is forgiven."""
    watcher = server.connect()

    def seconds_to_cancel():
        with ThreadPoolExecutor() as pool:
            call = pool.submit(large.rows, "SELECT simulate(policy('[1]', '[1]'), square, "
                                           "2000000000, 1) FROM stored OFFSET 2000000000")
            wait_until(lambda: watcher.rows("""SELECT 1 FROM pg_stat_activity WHERE pid = %s
                AND state = 'active' AND now() - query_start > '0.2s'""", large.pid))
            start = time.perf_counter()
            large.connection.cancel()
            assert isinstance(call.exception(), errors.QueryCanceled)
            return time.perf_counter() - start
    assert any(seconds_to_cancel() < 0.2 for _ in range(3))
    assert large.value("SELECT count(*) FROM optimal_matching(random_market(3, 3))") == 3
