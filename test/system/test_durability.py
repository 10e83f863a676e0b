"""Values survive dumps, binary COPY and a crash."""
import io
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psycopg2
import pytest

from servers import Server, run, wait_until

STORE = """
CREATE TABLE history AS
SELECT 'Zoë, "no. ' || worker || '"' AS worker, job, reward
FROM sample_matches(random_market(200, 30), 60, 0.3);
CREATE TABLE stored AS
SELECT p, complete(p) AS m, observe(policy('["é"]', '[1]'), p) AS o
FROM (SELECT pairs(worker, job, reward) AS p FROM history) h;
CREATE MATERIALIZED VIEW quality AS SELECT fit(worker, job, reward) AS model FROM history;
CREATE VIEW best AS SELECT * FROM optimal_matching((SELECT model FROM quality));
CREATE MATERIALIZED VIEW next_round AS SELECT n.* FROM stored, propose(o) n;
"""
CHECKS = ["SELECT p::text, m::text, o::text FROM stored", "SELECT model::text FROM quality",
          "TABLE best", "TABLE next_round", "SELECT u.* FROM stored, unnest(p) u",
          """SELECT predict(m, 'Zoë, "no. 1"', 1), predict(m, 'new', 1) FROM stored"""]


def answers(db):
    return [db.rows(query) for query in CHECKS]


@pytest.mark.parametrize("encoding", ["UTF8", "LATIN1"])
@pytest.mark.parametrize("form", ["plain", "custom"])
def test_dump_and_restore(server, db, ordinary, tmp_path, form, encoding):
    ordinary.rows(STORE)
    server.client("pg_dump", db, "--format", form, "--file", tmp_path / "dump")
    restored = server.new_database(encoding, extension=False)
    if form == "plain":
        server.client("psql", restored, "-qX", "-v", "ON_ERROR_STOP=1", "-f", tmp_path / "dump")
    else:
        server.client("pg_restore", restored, "--exit-on-error", "-d", restored.settings["dbname"],
                      tmp_path / "dump")
    assert answers(server.ordinary(restored)) == answers(ordinary)


def test_binary_copy(db):
    db.rows(STORE)
    before, file = answers(db), io.BytesIO()
    db.copy("COPY stored TO STDOUT (FORMAT binary)", file)
    db.rows("TRUNCATE stored")
    db.copy("COPY stored FROM STDIN (FORMAT binary)", io.BytesIO(file.getvalue()))
    assert answers(db) == before


@pytest.mark.slow
def test_kill_9_during_a_refresh():
    with Server("fsync = on") as server:
        db = server.new_database()
        db.rows(STORE)
        before = answers(db)
        db.rows("SET matchmc.progress_interval = '1ms'")
        with ThreadPoolExecutor() as pool:
            refresh = pool.submit(db.rows, """
                UPDATE stored SET m = complete(p, 'naive'), o = observe(o, p);
                INSERT INTO history SELECT worker, job, reward
                FROM sample_matches(random_market(3000, 3000), 300, 0.3);
                SET log_min_messages = notice; REFRESH MATERIALIZED VIEW quality""")
            wait_until(lambda: "matchmc: sampling," in server.log())
            postmaster = int((server.folder / "data" / "postmaster.pid").read_text().split()[0])
            for pid in [postmaster, *map(int, run("pgrep", "-P", postmaster).split())]:
                os.kill(pid, signal.SIGKILL)
            assert isinstance(refresh.exception(), psycopg2.OperationalError)
        # Nothing may have reaped the old postmaster yet, and its locks would then look held.
        for lock in ("data/postmaster.pid", ".s.PGSQL.5432.lock"):
            (server.folder / lock).unlink()
        server.control("start")
        assert "automatic recovery" in server.log()
        assert answers(server.connect(db.settings["dbname"])) == before
