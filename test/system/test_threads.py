"""matchmc.threads: the same answers, and helpers that a backend never has to know of."""
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from psycopg2 import errors

from servers import ROOT, run, wait_until

HISTORY = """CREATE TABLE stored AS SELECT history(worker, job, reward, job::int %% 50,
                 jsonb_build_object('load', sin(job::int))) AS log,
             pairs(worker, job, (reward > 0)::int) AS outcomes, random_market(9000, 9000) AS market
             FROM sample_matches(random_market(2500, 2500), %s, 0.5)"""
ANSWERS = """SELECT md5(complete(log)::text), md5(complete(outcomes)::text),
                    (SELECT md5(string_agg(m::text, '')) FROM optimal_matching(market) m)
             FROM stored"""
ENDLESS = """SELECT count(complete(outcomes, seed => seed))
             FROM stored, generate_series(1, 100000) seed"""


@pytest.fixture(scope="module")
def stored(server):
    db = server.new_database()
    db.rows(HISTORY, 30)
    return db.settings["dbname"], db.rows(ANSWERS)


@pytest.fixture
def threaded(server, stored):
    db = server.connect(stored[0])
    db.rows("SET matchmc.threads = 5")
    return db


def helpers_of(db):
    return [task for task in os.listdir(f"/proc/{db.pid}/task") if task != str(db.pid)]


def test_answers_have_the_same_bits(threaded, stored):
    assert threaded.rows(ANSWERS) == stored[1]


def test_a_call_goes_on_if_no_thread_can_be_started(server, threaded, stored):
    server.limit(threaded, "nproc", 1)
    assert threaded.rows(ANSWERS) == stored[1]


def test_helpers_block_every_signal_and_end_with_a_cancel(threaded):
    masks = []

    def note_a_mask():
        for task in helpers_of(threaded):
            try:
                status = Path(f"/proc/{threaded.pid}/task/{task}/status").read_text()
            except OSError:
                continue
            if "State:\tR" in status and "Threads:\t0" not in status:
                masks.append(int(status.split("SigBlk:")[1].split()[0], 16))
        return masks

    with ThreadPoolExecutor() as pool:
        call = pool.submit(threaded.rows, ENDLESS)
        try:
            wait_until(note_a_mask)
        finally:
            threaded.connection.cancel()
        assert isinstance(call.exception(), errors.QueryCanceled)
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
        assert masks[0] >> (number - 1) & 1
    wait_until(lambda: not helpers_of(threaded))  # the kernel lists a joined thread a moment longer


def test_stacks_count_toward_the_memory_limit(threaded):
    query = "SELECT count(*) FROM optimal_matching(random_market(40000, 40000, 2))"
    threaded.rows("SET matchmc.memory_limit = '60MB'; SET matchmc.threads = 1")
    assert threaded.value(query) == 40000
    threaded.rows("SET matchmc.threads = 64")
    with pytest.raises(errors.ProgramLimitExceeded, match="memory_limit"):
        threaded.rows(query)


def test_only_a_superuser_sets_threads(ordinary):
    ordinary.rows("SELECT random_market(1, 1)")
    with pytest.raises(errors.InsufficientPrivilege):
        ordinary.rows("SET matchmc.threads = 2")


@pytest.mark.slow
def test_thread_sanitizer_finds_no_race():
    run("make", "-s", f"-j{os.cpu_count()}", "-C", ROOT, "build/race-tests")
    # Its shadow memory needs fixed addresses on kernels that randomise 32 bits.
    assert ", 0 not ok" in run("setarch", "-R", ROOT / "build" / "race-tests")
