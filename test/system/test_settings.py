"""The two settings, and what loading the library does to a backend."""
import os

import pytest
from psycopg2 import errors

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
