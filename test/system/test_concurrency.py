"""Many clients at once, and what the planner and the executor are told."""
from concurrent.futures import ThreadPoolExecutor

import pytest


def test_eight_clients_during_refreshes(server, db, tmp_path):
    db.rows("""CREATE TABLE matches AS
               SELECT worker, job, reward FROM sample_matches(random_market(40, 12), 100, 0.3);
               CREATE MATERIALIZED VIEW quality AS
               SELECT fit(worker, job, reward) AS model FROM matches""")
    (tmp_path / "client.sql").write_text("""
        \\set worker random(1, 40)
        SELECT matchmc.info(matchmc.fit(worker, job, reward))
        FROM matches WHERE worker::int <= :worker;
        SELECT 1 / count(matchmc.predict(model, :worker::int, job)) FROM matches, quality;
        SELECT 1 / (count(*) = 12)::int FROM quality, matchmc.optimal_matching(model);
        SELECT 1 / (count(*) = 12)::int FROM quality, matchmc.stable_matching(model, model);""")
    with ThreadPoolExecutor() as pool:
        clients = pool.submit(server.client, "pgbench", db, "-n", "-c8", "-j2", "-t10",
                              "-Mprepared", "-f", tmp_path / "client.sql")
        refreshes = 0
        while refreshes < 2 or not clients.done():
            db.rows("""UPDATE matches SET reward = reward + random() / 100;
                       REFRESH MATERIALIZED VIEW quality""")
            refreshes += 1
    assert "processed: 80/80" in clients.result()


def test_estimates_streams_from_the_select_list(db):
    db.rows("SET statement_timeout = '20s'; SET temp_file_limit = 0")
    assert len(db.rows("SELECT estimates(random_market(100000, 100000)) LIMIT 3")) == 3


@pytest.mark.parametrize("call, rows", [
    ("estimates(random_market(30, 20))", 600),
    ("factors(random_market(30, 20))", 50),
    ("recommend(random_market(30, 20), 3)", 90),
    ("recommend(random_market(30, 20), 3, 'job')", 60),
    ("optimal_matching(random_market(30, 40))", 30),
    ("stable_matching(random_market(30, 40), random_market(30, 40))", 30),
    ("sample_matches(random_market(30, 20), 5, 1)", 100),
    ("propose(policy('[1, 2]', '[1, 2]'))", 2),
    ("simulate(policy('[1]', '[1]'), random_market(1, 1), 7, 1)", 7),
    ("estimates((SELECT random_market(30, 20)))", 100000),
])
def test_planner_row_counts(db, call, rows):
    assert db.value(f"EXPLAIN (FORMAT json) SELECT * FROM {call}")[0]["Plan"]["Plan Rows"] == rows


def test_planning_runs_no_user_code(db):
    db.rows("""CREATE FUNCTION latest() RETURNS model STABLE LANGUAGE plpgsql AS
               $$ BEGIN RAISE 'it was run'; END $$;
               CREATE FUNCTION some_number() RETURNS int STABLE LANGUAGE plpgsql AS
               $$ BEGIN RAISE 'it was run'; END $$""")
    for call in ("optimal_matching(latest())", "recommend(latest(), some_number())",
                 "sample_matches(latest(), some_number(), 1)"):
        assert db.rows(f"EXPLAIN SELECT * FROM {call}")
