"""The settings, and what loading the library does to a backend."""
import os
from pathlib import Path

import pytest
from psycopg2 import errors

from servers import Server, Session, wait_until

SMALL_FIT = """SELECT complete(pairs(worker, job, reward), 'nuclear')
               FROM sample_matches(random_market(60, 60), 40, 0.3)"""


def test_no_thread_is_started(db):
    db.rows(SMALL_FIT)
    assert "openblas" in open(f"/proc/{db.pid}/maps").read()
    assert len(os.listdir(f"/proc/{db.pid}/task")) == 1


def test_memory_limit_gives_the_amount_needed(db):
    db.rows("SET matchmc.memory_limit = '10MB'")
    with pytest.raises(errors.ProgramLimitExceeded, match=r"at least 12\d MB .* is 10 MB"):
        db.rows("SELECT random_market(1000000, 1000000, 3)")
    with pytest.raises(errors.ProgramLimitExceeded, match="memory_limit"):
        db.rows("SELECT pairs(i, i, 1) FROM generate_series(1, 1000000) i")
    assert db.value("""SELECT info(pairs(i % 9, 1)) -> 'pairs'
                       FROM generate_series(1, 2000000) i""") == 9


def test_only_a_superuser_changes_the_memory_limit(db):
    db.rows("SELECT random_market(1, 1); CREATE ROLE thrifty; SET ROLE thrifty")
    db.rows("SET matchmc.progress_interval = '1s'")
    with pytest.raises(errors.InsufficientPrivilege):
        db.rows("SET matchmc.memory_limit = '100GB'")


def test_progress_is_reported_unless_it_is_off(db):
    db.rows("SET matchmc.progress_interval = 0")
    db.rows(SMALL_FIT)
    assert not db.connection.notices
    db.rows("SET matchmc.progress_interval = '1ms'")
    db.rows(SMALL_FIT)
    assert any("choosing rank and lambda" in notice and "% done" in notice
               for notice in db.connection.notices)


def test_the_hint_for_the_memory_limit_works_in_a_new_session(db):
    db.rows("SET matchmc.memory_limit = '10MB'")
    with pytest.raises(errors.ProgramLimitExceeded) as refusal:
        db.rows("SELECT random_market(1000000, 1000000, 3)")
    Session(**db.settings).rows(refusal.value.diag.message_hint.split(": ")[1])
    later = Session(**db.settings)
    assert later.value("SELECT info(random_market(1000000, 1000000, 3)) -> 'rank'") == 3
    assert later.value("SHOW matchmc.memory_limit") != "2GB"


@pytest.mark.slow
def test_openblas_is_shared_with_python(db, require_extension):
    require_extension("plpython3u")
    db.rows("""CREATE EXTENSION plpython3u;
        CREATE FUNCTION threads(wanted int = NULL) RETURNS int LANGUAGE plpython3u AS $$
            import ctypes
            library = ctypes.CDLL("libopenblas.so.0")
            if wanted:
                library.openblas_set_num_threads(wanted)
            return library.openblas_get_num_threads()
        $$; SELECT threads(3)""")
    db.rows(SMALL_FIT)
    assert db.value("SELECT threads()") == 3

    def helpers():
        return [Path(f"/proc/{db.pid}/task/{task}/stat").read_text().split()[2]
                for task in os.listdir(f"/proc/{db.pid}/task") if task != str(db.pid)]

    def helpers_switches():
        return [Path(f"/proc/{db.pid}/task/{task}/status").read_text().split("ctxt", 1)[1]
                for task in os.listdir(f"/proc/{db.pid}/task") if task != str(db.pid)]
    wait_until(lambda: helpers() == ["S", "S"])
    asleep = helpers_switches()
    db.rows("""SELECT complete(pairs(worker, job, reward), 'nuclear', 60, 0.5)
               FROM sample_matches(random_market(2000, 2000), 10, 0.3)""")
    assert helpers() == ["S", "S"] and helpers_switches() == asleep


@pytest.mark.slow
@pytest.mark.parametrize("preloaded", [False, True])
def test_an_openmp_build_of_openblas_starts_no_thread(preloaded):
    """Another library of the server may have loaded OpenMP already, with its own count."""
    folder = next(Path("/usr/lib").glob("*/openblas-openmp"), None)
    if not folder:
        pytest.skip("no OpenMP build of OpenBLAS is installed")
    with Server(wrapper=("env", f"LD_LIBRARY_PATH={folder}", "OMP_NUM_THREADS=4",
                         *["LD_PRELOAD=libgomp.so.1"] * preloaded)) as server:
        db = server.new_database()
        db.rows("""SELECT complete(pairs(worker, job, reward), 'nuclear', 60, 0.5)
                   FROM sample_matches(random_market(2000, 2000), 10, 0.3)""")
        assert str(folder) in open(f"/proc/{db.pid}/maps").read()
        assert len(os.listdir(f"/proc/{db.pid}/task")) == 1


def test_input_functions_report_soft_errors(db):
    if db.connection.server_version < 160000:
        pytest.skip("soft errors came with PostgreSQL 16")
    for kind, value in [("pairs", "pairs(1, 1)"), ("model", "random_market(2, 2)"),
                        ("policy", "policy('[]', '[]')")]:
        good = db.value(f"SELECT {value}::text")
        later = good[:len(kind) + 7] + "/" + good[len(kind) + 8:]
        assert [db.value("SELECT (pg_input_error_info(%s, %s)).sql_error_code", text, kind)
                for text in (good, "nonsense", good[:-8], later)] == [
            None, "22P02", "22P02", "0A000"]
