"""The SQL of the README, the demo and the guides runs, and does what they say."""
import select
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from guides import check_readme, load_sample, run_guide, run_script, sql_of
from servers import ROOT, Server, Session, run, wait_until


def test_readme(server):
    check_readme(server)


def test_demo(server, db):
    output = run_script(server, db, (ROOT / "docs" / "demo.sql").read_text())
    estimate, error, truth = map(float, output.splitlines()[-1].split("|"))
    assert truth > 15 and abs(estimate - truth) < 3 * error < truth / 3


def test_algorithm_1_as_one_query(server, db):
    output = run_script(server, db, sql_of("docs/paper.md"))
    assert 0 < float(output) < 0.16


def test_example_of_the_matching_page(server, db):
    assert len(run_script(server, db, sql_of("docs/matching.md")).splitlines()) == 6


def test_analyst(server, db):
    rows = [line.split("|") for line in run_guide(server, db, "analyst").splitlines()]
    assert len(rows) == 3 + 2 + 5 + 5
    assert [row[1] for row in rows[:3]] == ["normal", "binary", "positive"]
    for _, error, effects_only, averages, noise in rows[3:5]:
        assert float(error) < float(effects_only) < float(averages)
        assert float(noise) == pytest.approx(0.5, abs=0.05)


def test_tickets(server, db):
    *attributes, agent, gain = run_guide(server, db, "tickets").split()
    assert attributes[0].startswith("topic|") and int(agent) % 2 == 1
    total, _, at_most = map(float, gain.split("|"))
    true_gain = db.value("""
        SELECT sum((routed.agent % 2 - tickets.agent % 2) * 0.6
                   * ((topic = 'billing')::int - (topic = 'outage')::int))::float8
        FROM routed JOIN tickets USING (id)""")
    # The agents are of exactly two kinds. The fit expects a spread, and promises 18% too much.
    assert true_gain > 15 and total == pytest.approx(true_gain, rel=0.25) and at_most - total < 5


def test_arrivals(server, db):
    run_guide(server, db, "arrivals")
    skills = np.repeat(db.rows("SELECT skill::float8 FROM advisers ORDER BY 1 DESC"), 30)
    sizes = np.ravel(db.rows("SELECT size FROM cases WHERE coming ORDER BY id"))
    (count, earned), = db.rows("""
        SELECT count(*), sum(skill * size)
        FROM placed p JOIN advisers a ON a.id = p.adviser JOIN cases c ON c.id = case_id""")
    best = skills @ np.sort(sizes)[::-1]
    assert count == 600 and earned > 0.97 * best and skills @ sizes < 0.9 * best


def test_the_scheduled_job_checks_its_forecast(server, db):
    load_sample(server, db)
    run_script(server, db, "CREATE TABLE later AS SELECT * FROM matches WHERE day > '2026-03-15';"
               "DELETE FROM matches WHERE day > '2026-03-15';"
               + sql_of("docs/guides/scheduled-job.md", "Refresh")
               + "INSERT INTO matches TABLE later; CALL refresh_assignments();")
    _, error, noise = run_script(server, db, "TABLE checks").split("|")
    assert float(error) == pytest.approx(float(noise), rel=0.15)


def test_rules(server, db):
    lines = run_guide(server, db, "rules").splitlines()
    assert [line.split("|")[:2] for line in lines[:2]] == [["job", "group is full"],
                                                           ["worker", "partners are full"]]
    assert db.rows("""SELECT count(DISTINCT job_id), count(*) FILTER (WHERE job_id <= 10),
                             count(*) FILTER (WHERE (worker_id, job_id) IN (TABLE pins))
                      FROM next_month""") == [(25, 12, 2)]
    job, value = lines[2].split("|")
    db.rows("UPDATE jobs SET openings = openings + 1 WHERE id = %s", job)
    gain = db.value("""
        SELECT sum(reward) - (SELECT sum(score) FROM next_month) FROM month, optimal_matching(
            scores, workers, (SELECT jsonb_agg(job_rules) FROM job_rules), required => pinned)""")
    assert float(value) == pytest.approx(gain, abs=0.005)


def relay_one_connection(listener, path):
    """JDBC speaks only TCP, and the server only listens on its socket."""
    with listener.accept()[0] as client, socket.socket(socket.AF_UNIX) as backend:
        backend.connect(str(path))
        while ready := select.select([client, backend], [], [], 60)[0]:
            if not (data := ready[0].recv(65536)):
                return
            (backend if ready[0] is client else client).sendall(data)


@pytest.mark.slow
def test_bi_tool(server, db):
    run_guide(server, db, "bi-tool")
    name = db.settings["dbname"]
    query = "SELECT worker_id, estimate FROM pair_quality WHERE job_id = 1 ORDER BY 1"
    rows = server.connect(name, "dashboards").rows(query)
    assert rows == db.rows("""SELECT worker::int, estimate FROM estimates(
        (SELECT fit(worker_id, job_id, rating) FROM matches)) WHERE job = '1'""")

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(120)
        pool.submit(relay_one_connection, listener, server.folder / ".s.PGSQL.5432")
        types, *lines = run(
            "java", "-cp", "/usr/share/java/postgresql.jar", ROOT / "test/system/ReadView.java",
            f"jdbc:postgresql://127.0.0.1:{listener.getsockname()[1]}/{name}"
            "?user=dashboards&sslmode=disable", query).splitlines()
    assert types == "java.lang.Integer java.lang.Double"
    assert [(int(line.split()[0]), float(line.split()[1])) for line in lines] == rows


@pytest.mark.slow
def test_pg_cron_refreshes_while_readers_read(require_extension):
    require_extension("pg_cron")
    with Server("shared_preload_libraries = 'pg_cron'",
                "cron.use_background_workers = on") as server:
        db = server.connect()
        db.rows("CREATE EXTENSION matchmc")
        run_guide(server, db, "scheduled-job")
        db.rows("UPDATE matches SET rating = rating + 100")
        db.rows("SELECT cron.alter_job(jobid, '* * * * *') FROM cron.job")
        db.rows("SET lock_timeout = '1ms'")

        def refreshed():
            (count, new_assignments, new_model), = db.rows("""
                SELECT count(*), min(expected_rating) > 50,
                       (SELECT predict(model, 1, 1) > 50 FROM quality) FROM assignments""")
            assert count == 50 and new_assignments == new_model
            return new_model
        wait_until(refreshed, seconds=150)
        wait_until(lambda: db.rows("SELECT status FROM cron.job_run_details") == [("succeeded",)])


def test_the_scheduled_job_reaches_a_logical_subscriber(server, db):
    with Server("wal_level = logical") as publisher:
        source = publisher.new_database()
        load_sample(publisher, source)
        run_script(publisher, source, "".join(sql_of("docs/guides/scheduled-job.md", heading)
                                              for heading in ("Refresh", "Replicate")))
        source.rows("CREATE PUBLICATION nightly FOR TABLE quality")
        publisher_schema = publisher.client("pg_dump", source, "--schema-only", "--table=quality")
        server.client("psql", db, "-qXv", "ON_ERROR_STOP=1", input=publisher_schema)
        db.rows("CREATE SUBSCRIPTION nightly CONNECTION %s PUBLICATION nightly",
                f"host={publisher.folder} user=postgres dbname={source.settings['dbname']}")
        job, reader = publisher.ordinary(source), server.ordinary(db)
        query = "SELECT model::text FROM quality"
        for _ in range(3):
            wait_until(lambda: reader.rows(query) == job.rows(query), 20)
            job.rows("UPDATE matches SET rating = rating + 1; CALL refresh_assignments()")
        db.rows("DROP SUBSCRIPTION nightly")


def test_two_copies_of_the_weekly_job(server, db):
    run_guide(server, db, "weekly-policy")
    db = server.ordinary(db)
    before = db.value("SELECT info(policy) FROM planner")
    db.rows("UPDATE placements SET rating = 3 WHERE worker_id % 2 = 0")
    rated = db.value("SELECT count(rating) FROM placements")
    second = Session(**db.settings)
    db.rows("BEGIN; CALL plan_week('2026-04-13')")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(second.rows, "CALL plan_week('2026-04-13')")
        wait_until(lambda: db.value("SELECT pg_blocking_pids(%s)", second.pid))
        db.rows("COMMIT")
        waiting.result()
    after = db.value("SELECT info(policy) FROM planner")
    assert (after["round"], after["observations"]) == (before["round"] + 1,
                                                       before["observations"] + rated)
    assert db.rows("SELECT count(*) FROM placements GROUP BY week") == [(50,), (50,)]


def test_shards_run_pairs_and_give_the_single_server_fit(server, db, require_extension):
    require_extension("postgres_fdw")
    with Server() as north, Server() as south:
        for shard, region in [(north, "north"), (south, "south")]:
            session = shard.connect()
            session.rows("CREATE EXTENSION matchmc")
            load_sample(shard, session)
            for table in ("matches", "home_matches"):
                session.rows(f"DELETE FROM {table} WHERE region <> %s", region)
        plan = run_guide(server, db, "shards", "-v", f"north={north.folder}",
                         "-v", f"south={south.folder}")
        assert plan.count("Remote SQL: SELECT matchmc.pairs(") == 2
        assert plan.count("Remote SQL: SELECT matchmc.extend(") == 2
        db = server.ordinary(db)
        db.rows("SET enable_partitionwise_aggregate = on")
        assert db.matrix("(TABLE extended_fit)") == pytest.approx(db.matrix(
            "(SELECT extend((TABLE base), pairs(worker_id, job_id, rating)) FROM home_matches)"))
        single = db.matrix("(SELECT fit(worker_id, job_id, rating) FROM matches)")
        assert db.matrix("(TABLE sharded_fit)") == pytest.approx(single, abs=1e-9)
        assert db.matrix("(SELECT complete(merge(history)) FROM daily)") == pytest.approx(
            single, abs=1e-9)
