"""The SQL of the README, the demo and the guides runs, and does what they say."""
import re
import select
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from guides import check_readme, load_sample, run_guide, run_script, sql_of
from servers import ROOT, Server, Session, run, wait_until

NIGHTLY = "docs/guides/nightly-job.md"


def test_readme(server):
    check_readme(server)


def test_demo(server, db):
    script = (ROOT / "docs" / "demo.sql").read_text().replace(r"\ir ", rf"\i {ROOT}/docs/")
    promised, gain, error = map(float, run_script(server, db, script).splitlines()[-1].split("|"))
    assert gain > 5 * error and gain == pytest.approx(promised, abs=3 * error)


def test_algorithm_1_as_one_query(server, db):
    output = run_script(server, db, sql_of("docs/paper.md"))
    assert 0 < float(output) < 0.16


def test_example_of_the_matching_page(server, db):
    assert len(run_script(server, db, sql_of("docs/matching.md")).splitlines()) == 6


def test_analyst(server, db):
    *rows, last = (line.split("|") for line in run_guide(server, db, "analyst").splitlines())
    truth = np.reshape(db.rows("""SELECT true_rating(name, opened, topic, words)
                                  FROM agents, tickets
                                  WHERE rating IS NULL ORDER BY name, id"""), (8, 32)).repeat(4, 0)
    best = truth[linear_sum_assignment(truth, maximize=True)].mean()
    (earned, loads), = db.rows("""
        SELECT avg(true_rating(worker, opened, topic, words)), count(*) / count(DISTINCT worker)
        FROM plan JOIN tickets ON id = job::int""")
    assert loads == 4 and earned - truth.mean() > 0.9 * (best - truth.mean())
    on_fit = {row[0]: float(row[3]) for row in rows[5:]}
    assert on_fit["topic"] == pytest.approx(1, abs=0.3)
    forecast, actual, skill, _, gain, error = map(float, last)
    assert abs(forecast - actual) < 0.1 and skill > 0.5 and error < 0.1
    assert gain == pytest.approx(best - truth.mean(), rel=0.25)


def test_the_nightly_job_moves_little(server, db):
    load_sample(server, db, "desk")
    run_script(server, db, sql_of(NIGHTLY, "Route") + sql_of(NIGHTLY, "Hours"))
    (most, placed), = db.rows("""SELECT max(hours), sum(jobs) FROM (
        SELECT sum(size) AS hours, count(worker) AS jobs FROM day_plan GROUP BY worker) t""")
    assert 7 < most <= 8 and placed >= 30
    holders = "SELECT id, agent FROM tickets WHERE rating IS NULL"
    before = dict(db.rows(holders))
    db.rows("CALL route('2026-04-02')")
    assert None not in before.values() and dict(db.rows(holders)) == before
    db.rows("""UPDATE agents SET on_shift = name <> 'Ada'; INSERT INTO agents VALUES ('Nia', true);
               CALL route('2026-04-03')""")
    after = dict(db.rows(holders))
    assert "Nia" in after.values() and not {"Ada", None} & set(after.values())
    assert sum(before[job] not in ("Ada", after[job]) for job in after) <= 5


def test_arrivals(server, db):
    run_guide(server, db, "arrivals")
    skills = np.repeat(db.rows("SELECT skill::float8 FROM advisers ORDER BY 1 DESC"), 30)
    sizes = np.ravel(db.rows("SELECT size FROM cases WHERE coming ORDER BY id"))
    (count, earned), = db.rows("""
        SELECT count(*), sum(skill * size)
        FROM placed p JOIN advisers a ON a.id = p.adviser JOIN cases c ON c.id = case_id""")
    best = skills @ np.sort(sizes)[::-1]
    assert count == 600 and earned > 0.97 * best and skills @ sizes < 0.9 * best


def test_the_nightly_job_notices_a_bias(server, db):
    load_sample(server, db, "desk")
    run_script(server, db, """
        CREATE TABLE later AS SELECT * FROM tickets WHERE opened > '2026-03-25';
        DELETE FROM tickets WHERE opened > '2026-03-25';""" + sql_of(NIGHTLY, "Route")
               + sql_of(NIGHTLY, "Check"))
    for day in range(25, 32):
        db.rows(f"""
            INSERT INTO tickets SELECT id, opened, topic, words, premium FROM later
            WHERE opened::date = '2026-03-{day}';
            CALL route('2026-03-{day}');
            UPDATE tickets SET rating = true_rating(agent, opened, topic, words)
                + 3 * (abs(hashint4(id)) % 100 / 99.0 - 0.5) WHERE rating IS NULL""")
    (bias, error), = db.rows("TABLE bias")
    assert abs(bias) < 3 * error and db.value("SELECT avg(covered) FROM checks") > 0.9
    db.rows("UPDATE tickets SET rating = rating - 0.7 WHERE opened > '2026-03-25'")
    assert db.value("SELECT bias < -3 * std_error FROM bias")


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
    query = "SELECT tickets::int, adjusted FROM scorecard ORDER BY worker, topic"
    rows = server.connect(name, "dashboards").rows(query)
    actual, adjusted, error, truth = np.transpose(db.rows("""
        SELECT actual, adjusted, std_error,
               (SELECT avg(true_rating(s.worker, '2026-04-01', topic, words))
                FROM (SELECT * FROM tickets WHERE topic = s.topic ORDER BY opened DESC LIMIT 300) t)
        FROM scorecard s"""))
    assert len(rows) == 24 and np.mean(abs(adjusted - truth) < 1.96 * error) > 0.8
    assert abs(adjusted - truth).mean() < 0.6 * abs(actual - truth).mean()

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
        run_guide(server, db, "nightly-job")
        db.rows("UPDATE tickets SET rating = rating + 100; TRUNCATE forecasts")
        db.rows("SELECT cron.alter_job(jobid, '* * * * *') FROM cron.job")
        db.rows("SET lock_timeout = '1ms'")

        def refreshed():
            (count, new_model), = db.rows("""
                SELECT count(*), predict((TABLE routing), 'Ada', 'new') > 50 FROM forecasts""")
            assert count == 32 * new_model
            return new_model
        wait_until(refreshed, seconds=150)
        wait_until(lambda: db.rows("SELECT status FROM cron.job_run_details") == [("succeeded",)])


def test_the_nightly_job_reaches_a_logical_subscriber(server, db):
    with Server("wal_level = logical") as publisher:
        source = publisher.new_database()
        load_sample(publisher, source, "desk")
        run_script(publisher, source, sql_of(NIGHTLY, "Route") + sql_of(NIGHTLY, "Replicate"))
        source.rows("CREATE PUBLICATION nightly FOR TABLE routing")
        publisher_schema = publisher.client("pg_dump", source, "--schema-only", "--table=routing")
        server.client("psql", db, "-qXv", "ON_ERROR_STOP=1", input=publisher_schema)
        db.rows("CREATE SUBSCRIPTION nightly CONNECTION %s PUBLICATION nightly",
                f"host={publisher.folder} user=postgres dbname={source.settings['dbname']}")
        job, reader = publisher.ordinary(source), server.ordinary(db)
        query = "SELECT model::text FROM routing"
        for _ in range(3):
            wait_until(lambda: reader.rows(query) == job.rows(query), 20)
            job.rows("UPDATE tickets SET rating = rating + 1; CALL route('2026-04-02')")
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


def test_every_link_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]:
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (name or page.name)).read_text())
            anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in ["", *anchors], (page.name, name, anchor)
