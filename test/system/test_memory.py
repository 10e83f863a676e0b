"""Memory: limits are prompt, failures are harmless, and nothing builds up."""
import pytest
from psycopg2 import errors

from calls import CALLS, VALUES, query_of
from servers import Server

MB = 2 ** 20
EVERYONE = "(SELECT jsonb_agg(i) FROM generate_series(1, 30000) i)"


def with_hours(key):
    return f"""(SELECT jsonb_agg(jsonb_build_object('id', i, '{key}', 1 + i % 7))
                FROM generate_series(1, 100000) i)"""


@pytest.fixture(scope="module")
def capped():
    with Server(wrapper=("prlimit", f"--as={1024 * MB}")) as server:
        yield server


@pytest.mark.parametrize("call, message", [
    ("random_market(20000000, 20000000, 256)", "memory_limit"),
    ("random_market(20000001, 1)", "at most 20000000"),
    (f"propose(policy({EVERYONE}, {EVERYONE}, 'cucb'))", "memory_limit"),
    ("pairs(repeat('x', 65536), 1)", "65535 bytes"),
    ("""assign(random_market(1, 1), '[1]', '[{"id": 1, "seats": 2000000000}]')""", "memory_limit"),
    (f"assign(random_market(1, 1), {with_hours('capacity')}, {with_hours('size')})",
     "memory_limit"),
    ("backtest((SELECT pairs(1, 1)), periods => 101)", "100"),
    ("fit(t) FROM (SELECT 1 AS worker, 1 AS reward, array_fill(0.5, '{4097}') AS v) t", "4096"),
    ("('model:' || translate(encode(overlay(model_send(random_market(1, 1)) "
     "PLACING '\\xffffff' FROM 9), 'base64'), E'\\n', ''))::model", "bad length"),
])
def test_too_large_is_refused_promptly(capped, call, message):
    db = capped.new_database()
    db.rows("SET statement_timeout = '30s'")
    with pytest.raises((errors.ProgramLimitExceeded, errors.DataError), match=message):
        db.rows(f"SELECT {call}")


@pytest.mark.slow
def test_a_value_past_the_size_limit_is_refused(db):
    with pytest.raises(errors.ProgramLimitExceeded, match="700 MB"):
        db.rows("SELECT random_market(180000, 1, 256) IS NULL")


@pytest.mark.slow
def test_the_memory_limit_may_strike_anywhere(db):
    db.rows(VALUES.replace("8, 6), 12", "60, 40), 30"))
    refusals = 0
    for call in CALLS:
        expected = db.rows(query_of(call))
        for limit in range(64, 100000, 24):
            db.rows("SET matchmc.memory_limit = %s", limit)
            try:
                assert db.rows(query_of(call)) == expected
                break
            except errors.ProgramLimitExceeded:
                refusals += 1
        db.rows("RESET matchmc.memory_limit")
    assert refusals > 50


@pytest.mark.slow
def test_the_system_may_run_out_of_memory_anywhere(capped):
    """That includes loading OpenBLAS, and its buffer, for which it would wait for ever."""
    db = capped.new_database()
    db.rows("SELECT random_market(1, 1); SET statement_timeout = '60s'; SET jit = off")
    query = """SELECT sum(reward) FROM optimal_matching((
        SELECT complete(pairs(worker, job, reward), 'nuclear', 3, 5)
        FROM sample_matches(random_market(3000, 300), 300, 0.3)))"""
    size, failures = db.memory("VmSize"), set()
    for room in range(MB, 400 * MB, 4 * MB):
        capped.limit(db, "as", size + room)
        try:
            total = db.value(query)
            break
        except (errors.OutOfMemory, errors.ExternalRoutineException) as error:
            failures.add(error.diag.message_primary.split(":")[-1][:9])
    assert " OpenBLAS" in failures and "out of me" in failures
    assert total == capped.connect(db.settings["dbname"]).value(query)


@pytest.mark.slow
def test_memory_stays_flat(db):
    db.rows(VALUES + """SET jit = off; SET client_min_messages = error;
        CREATE PROCEDURE fail(times int) LANGUAGE plpgsql AS $$ BEGIN
            FOR i IN 1..times LOOP
                BEGIN PERFORM optimal_matching(m, forbidden => p, jobs => '[1, 1]') FROM stored;
                EXCEPTION WHEN invalid_parameter_value THEN END;
                BEGIN PERFORM pairs(worker, job, reward * 1e101) FROM history;
                EXCEPTION WHEN invalid_parameter_value THEN END;
            END LOOP;
        END $$""")

    def work(times):
        for call in CALLS:
            # OFFSET 0 keeps the call inside the LATERAL, so that every row comes to it.
            db.rows(f"""SELECT count(result) FROM generate_series(1, {times}) i,
                LATERAL (SELECT * FROM stored WHERE i > 0 OFFSET 0) s,
                LATERAL (SELECT {call} AS result OFFSET 0) r""")
            for _ in range(times // 10):
                db.rows(query_of(call))
        db.rows(f"CALL fail({5 * times})")
    work(50)
    before = db.memory("VmHWM") - db.memory("RssShmem")
    work(1000)
    assert db.memory("VmHWM") - db.memory("RssShmem") < before + 2 * MB


@pytest.mark.slow
def test_many_small_groups(db):
    db.rows("""CREATE TABLE history AS
               SELECT i / 4 AS segment, i % 2 AS worker, i % 3 AS job, sin(i) AS reward
               FROM generate_series(0, 399999) i; SET enable_sort = off""")
    assert db.rows("""
        SELECT count(*), sum((info(p) -> 'pairs')::int), count(predict(m, 0, 0))
        FROM (SELECT pairs(worker, job, reward) AS p, fit(worker, job, reward) AS m
              FROM history GROUP BY segment) groups""") == [(100000, 400000, 100000)]
    assert db.memory("VmHWM") - db.memory("RssShmem") < 150 * MB


@pytest.mark.parametrize("aggregate", [
    "history(id % 200, id, id % 5, id % 365, jsonb_build_object('a', id % 7, 'b', 't' || id % 9))",
    "pairs(id % 200, id, sin(id), 1 + id % 2)"])
@pytest.mark.parametrize("rows", [200000, 500000, 1000000])
def test_an_aggregates_state_counts_toward_the_limit(db, aggregate, rows):
    db.rows("""SELECT random_market(1, 1); SET matchmc.memory_limit = '50MB'; SET jit = off;
               SET max_parallel_workers_per_gather = 0""")
    before = db.memory("VmHWM")
    try:
        db.rows(f"SELECT {aggregate} IS NULL FROM (SELECT generate_series(1, {rows})) ids (id)")
    except errors.ProgramLimitExceeded:
        assert rows > 200000
    assert db.memory("VmHWM") - before < 55 * MB
