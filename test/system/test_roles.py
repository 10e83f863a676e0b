"""An unprivileged role can use it all, wherever it may run a SELECT."""
import pytest

from calls import CALLS, VALUES, query_of
from servers import Server, wait_until


def answers(db):
    return [db.rows(query_of(call)) for call in CALLS]


@pytest.mark.slow
def test_read_only_with_no_search_path_and_on_a_standby():
    with Server() as primary:
        db = primary.new_database()
        name = db.settings["dbname"]
        db.rows(VALUES + "CREATE ROLE reader LOGIN; GRANT SELECT ON stored, history TO reader")
        reader = primary.connect(name, "reader")
        reader.rows("SET search_path = ''; BEGIN READ ONLY")
        assert answers(reader) == answers(db)

        with Server(primary=primary) as standby:
            db.rows("UPDATE stored SET o = observe(o, p)")
            reader = standby.connect(name, "reader")
            assert reader.value("SELECT pg_is_in_recovery()")
            wait_until(lambda: reader.value("SELECT info(o) -> 'round' FROM stored") == 3)
            assert answers(reader) == answers(db)


def test_row_security(db):
    db.rows(VALUES + """
        CREATE ROLE tenant; GRANT SELECT ON history TO tenant;
        ALTER TABLE history ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own_rows ON history USING (worker < '4')""")
    expected = db.value("SELECT fit(worker, job, reward)::text FROM history WHERE worker < '4'")
    db.rows("SET ROLE tenant")
    assert db.value("SELECT fit(worker, job, reward)::text FROM history") == expected


@pytest.mark.parametrize("encoding, extra", [("UTF8", "🙂👩‍🔧"), ("LATIN1", "ÿ"), ("EUC_JP", "日本")])
def test_odd_ids_come_back_unchanged(server, encoding, extra):
    db = server.new_database(encoding)
    ids = sorted(["O'Brien", 'say "hi"', "a,b", " padded ", "back\\slash", "line\nbreak", "{}",
                  "NULL", "", "José", extra], key=str.encode)
    db.rows("""CREATE TABLE odd AS SELECT pairs(id, id, 1)::text::pairs AS p, jsonb_agg(id) AS ids,
               jsonb_object_agg(id, 1) AS seats FROM unnest(%s) id""", ids)
    for rows in ["unnest(p)", "optimal_matching(p, ids, seats)",
                 "stable_matching(p, p, seats, ids)", "estimates(complete(p)) WHERE worker = job",
                 "propose(policy(ids, ids), allowed => p)"]:
        assert db.rows(f"SELECT worker, job FROM odd, {rows}") == list(zip(ids, ids))
