"""SQL as people write it repeats no costly work, and never gets a stale answer for that."""
import numpy as np
import pytest

from guides import run_script, sql_of
from servers import Session

MB = 2 ** 20


@pytest.fixture
def history(db):
    """Every fit of it, and every matching with `SWAPPED`, raises one WARNING, which counts them."""
    db.rows("""SET jit = off;
        CREATE TABLE rows AS SELECT round % 3 AS segment, worker AS w, job AS j, reward
        FROM sample_matches(random_market(10, 10), 30, 0.3) UNION ALL
        SELECT segment, '', '1', 1 FROM generate_series(0, 2) segment;
        CREATE TABLE h AS SELECT pairs(w, j, reward) AS p FROM rows;
        CREATE TABLE segments AS SELECT segment, pairs(w, j, reward) AS p FROM rows GROUP BY 1;
        CREATE TABLE named AS SELECT complete(pairs(w, 'job ' || j, reward)) AS m FROM rows;
        ANALYZE""")
    return db


SWAPPED = """workers => '["job 1"]', jobs => '[1]'"""


@pytest.mark.parametrize("query, times", [
    ("SELECT predict(model, w, j) FROM rows, (SELECT complete(p) AS model FROM h) q", 1),
    ("WITH q AS (SELECT complete(p) AS model FROM h) SELECT predict(model, w, j) FROM rows, q", 1),
    ("WITH q AS (SELECT pairs(w, j, reward) AS p FROM rows) "
     "SELECT predict(complete(p), w, j) FROM rows, q", 1),
    ("SELECT predict(complete(p), w, j) FROM rows JOIN segments USING (segment)", 3),
    ("SELECT predict(complete(p, seed => segment), w, j) FROM rows, h", 3),
    (f"SELECT optimal_matching(m, {SWAPPED}) FROM rows, named", 1),
    (f"SELECT * FROM rows, named, stable_matching(m, m, {SWAPPED}, "
     "proposer => CASE WHEN reward < 99 THEN 'jobs' END)", 1),
])
def test_work_is_done_once_for_the_same_arguments(history, query, times):
    del history.connection.notices[:]
    assert len(history.rows(query)) == 303
    assert len(history.connection.notices) == times


def test_remembered_results_are_the_right_ones(db):
    """More arguments than are remembered, in an order that comes back to them."""
    assert db.value("""SELECT bool_and(predict(random_market(1, 1, 1, i * i % 1999), 1, 1) = alone)
        FROM generate_series(1, 9000) i JOIN (
            SELECT seed, predict(random_market(1, 1, 1, seed), 1, 1) AS alone
            FROM generate_series(0, 1998) seed OFFSET 0) each ON seed = i * i % 1999""")
    assert db.rows("""SELECT (SELECT count(*) FROM (
                          SELECT optimal_matching(random_market(5, 5, 1, i / 99)) LIMIT i % 7) few)
                      FROM generate_series(1, 14) i""") == [(min(i % 7, 5),) for i in range(1, 15)]


@pytest.mark.parametrize("size", [2, 2000])
def test_a_prediction_is_never_stale(db, size):
    db.rows(f"""CREATE TABLE quality AS SELECT random_market({size}, 2, 1, 0) AS model;
        CREATE FUNCTION guess() RETURNS float8 LANGUAGE plpgsql AS
        $$ BEGIN RETURN predict((SELECT model FROM quality), 1, 1); END $$""")
    other = Session(**db.settings)
    change = "UPDATE quality SET model = random_market({}, 2, 1, {})".format
    for session, statement in [
            (db, change(size, 1)), (db, "BEGIN; " + change(size, 2)), (db, "ROLLBACK"),
            (db, f"TRUNCATE quality; INSERT INTO quality SELECT random_market({size}, 2, 1, 3)"),
            (other, change(size, 4)), (db, "VACUUM FULL quality")]:
        session.rows(statement)
        assert db.value("SELECT guess()") == db.value(
            "SELECT estimate FROM quality, estimates(model) LIMIT 1")


def test_a_model_is_read_once_a_session(db):
    db.rows("CREATE TABLE quality AS SELECT random_market(20000, 1000) AS model")
    query = "EXPLAIN (ANALYZE, BUFFERS, FORMAT json) SELECT predict(model, 1, 1) FROM quality"
    first, second = (db.value(query)[0]["Plan"]["Shared Hit Blocks"] for _ in range(2))
    assert first > 100 and second < 10


def test_models_that_are_replaced_do_not_pile_up(db):
    for seed in range(40):
        db.rows(f"SELECT predict(random_market(100000, 10, 3, {seed}), 1, 1)")
    assert db.value("""SELECT sum(total_bytes) FROM pg_backend_memory_contexts
                       WHERE name LIKE 'matchmc%'""") < 65 * MB


def test_the_guides_form_keeps_the_model_out_of_a_sort(server, db):
    db.rows("""CREATE TABLE matches AS SELECT worker, job, reward
               FROM sample_matches(random_market(1000, 500), 10, 0.3)""")
    db.rows(f"""GRANT SELECT ON matches TO PUBLIC;
                ALTER DATABASE {db.settings["dbname"]} SET temp_file_limit = 0""")
    output = run_script(server, db, "SET work_mem = '4MB';\n"
                        + sql_of("docs/troubleshooting.md", "A sort"))
    assert len(output.splitlines()) == 5000


def test_the_call_sites_of_a_transaction_share_their_room(db):
    """Each of these sites alone would keep half of the limit."""
    sites = "".join(f"x := predict(random_market(20000, 1, 3, i % 12 + {100 * site}), 1, 1);"
                    for site in range(6))
    db.rows(f"""SET matchmc.memory_limit = '32MB';
        CREATE FUNCTION held() RETURNS numeric LANGUAGE plpgsql AS $$ DECLARE x float8; BEGIN
            FOR i IN 1..30 LOOP {sites} END LOOP;
            RETURN (SELECT sum(used_bytes) FROM pg_backend_memory_contexts);
        END $$""")
    assert db.value("SELECT held()") < 80 * MB


LATERALS = [
    """SELECT * FROM routing, waiting, LATERAL (SELECT agent FROM generate_series(1, 20) agent
                                               ORDER BY predict(model, agent, job) LIMIT 1) best""",
    "SELECT * FROM routing, waiting, reward_interval(model, 1, job)",
    "SELECT * FROM routing, waiting, recommend(model, job)",
    """SELECT * FROM routing, waiting, LATERAL (SELECT max(predict(model, agent, job, '{}'))
                                               FROM generate_series(1, 20) agent) best"""]


@pytest.mark.parametrize("installed", ["", " VERSION '0.3.0'; ALTER EXTENSION matchmc UPDATE"])
def test_no_plan_hashes_a_model_for_every_row(server, old_scripts, installed):
    db = server.new_database(extension=False)
    db.rows(f"""CREATE EXTENSION matchmc{installed};
        CREATE TABLE routing AS SELECT random_market(2000, 200) AS model;
        CREATE TABLE waiting AS SELECT id, 1 + id % 20 AS job FROM generate_series(1, 2000) id;
        ANALYZE""")
    for query in LATERALS:
        assert "Memoize" not in str(db.rows("EXPLAIN " + query)), query


@pytest.mark.parametrize("outer, inner", [("agents", "tickets"), ("tickets", "agents")])
def test_a_context_is_worked_out_once_in_any_join_order(db, outer, inner):
    """What the cache holds at the end shows that, without a clock."""
    db.rows("""CREATE TABLE agents AS SELECT generate_series(0, 2) AS agent;
        CREATE TABLE tickets AS
        SELECT id, jsonb_build_object('a', sin(id)) AS context FROM generate_series(1, 5000) id;
        CREATE TABLE m AS SELECT complete(history(id % 3, id, id % 3 * sin(id), NULL, context)) AS m
        FROM tickets WHERE id < 300;
        SET matchmc.memory_limit = '16MB'; BEGIN""")
    db.rows(f"""DECLARE scores CURSOR FOR SELECT predict((TABLE m), agent, 0, context), agent, id
                FROM {outer},
                     LATERAL (SELECT * FROM {inner} WHERE {outer} IS NOT NULL OFFSET 0) i""")
    estimates, agents, ids = np.array(db.rows("FETCH 15000 FROM scores")).T
    assert estimates == pytest.approx(agents * np.sin(ids), abs=0.1)
    held = db.value("""SELECT sum(used_bytes) FROM pg_backend_memory_contexts
                       WHERE name = 'matchmc cache'""")
    assert 5000 * 200 < held < 5000 * 1000
