"""Released install scripts stay as they are, and each upgrades to what a fresh install gives."""
import json
import re

import pytest

from servers import ROOT, Server, run

VERSION = re.search(r"default_version = '(.*)'", (ROOT / "matchmc.control").read_text())[1]
RELEASED = [path.stem.split("--")[1] for path in (ROOT / "sql" / "released").glob("*.sql")
            if path.stem.count("--") == 1]
CURRENT = "".join(path.read_text() for path in sorted((ROOT / "sql" / "parts").glob("*.sql")))

DEFINITIONS = """
SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::text),
       (SELECT ARRAY[CASE WHEN prokind = 'a'
                          THEN pg_get_function_arguments(oid) || proparallel::text
                          ELSE pg_get_functiondef(oid) END, proacl::text]
        FROM pg_proc WHERE (tableoid, oid) = (classid, objid)),
       (SELECT to_jsonb(a) - 'aggtranstype' FROM pg_aggregate a WHERE aggfnoid = objid),
       (SELECT to_jsonb(t) - '{oid, typnamespace, typarray, typelem}'::text[]
        FROM pg_type t WHERE (tableoid, oid) = (classid, objid))
FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'matchmc')
ORDER BY 1"""


def upgraded_equals_fresh(server, version):
    db = server.new_database(extension=False)
    db.rows(f"CREATE EXTENSION matchmc VERSION '{version}'; ALTER EXTENSION matchmc UPDATE")
    return db.rows(DEFINITIONS) == server.new_database().rows(DEFINITIONS)


def test_a_released_version_is_not_edited():
    assert RELEASED
    frozen = ROOT / "sql" / "released" / f"matchmc--{VERSION}.sql"
    assert not frozen.exists() or frozen.read_text() == CURRENT, "raise default_version"


def test_meta_json_has_the_version():
    meta = json.loads((ROOT / "META.json").read_text())
    assert meta["version"] == meta["provides"]["matchmc"]["version"] == VERSION


@pytest.mark.parametrize("version", RELEASED)
def test_upgrade_equals_a_fresh_install(server, version):
    assert upgraded_equals_fresh(server, version)


@pytest.mark.slow
@pytest.mark.parametrize("upgrade, complete", [
    ("", False), ("ALTER FUNCTION rmse(model, pairs) COST 1000;", True)])
def test_the_comparison_notices_an_incomplete_upgrade(tmp_path, upgrade, complete):
    run("make", "-s", "-C", ROOT, "install", f"DESTDIR={tmp_path}")
    folder = next(tmp_path.rglob("matchmc.control")).parent
    (folder / "matchmc--old.sql").write_text(CURRENT + "ALTER FUNCTION rmse(model, pairs) COST 1;")
    (folder / f"matchmc--old--{VERSION}.sql").write_text(upgrade)
    with Server(stage=tmp_path) as server:
        assert upgraded_equals_fresh(server, "old") == complete


def test_views_on_older_signatures_survive_the_update_and_a_dump(server):
    old = server.new_database(extension=False)
    old.rows("CREATE EXTENSION matchmc VERSION '0.1.0'")
    user = server.ordinary(old)
    user.rows("""
        CREATE VIEW fitted AS SELECT * FROM estimates((
            SELECT complete(pairs(worker, job, reward), rank => 1)
            FROM sample_matches(random_market(4, 4), 9, 0.1)));
        CREATE VIEW matched AS SELECT * FROM optimal_matching(random_market(4, 4), jobs => '2');
        CREATE VIEW proposed AS SELECT * FROM propose(policy('[1, 2]', '[3, 4]', seed => 5))""")
    query = "SELECT " + ", ".join(f"ARRAY(SELECT v::text FROM {view} v)"
                                  for view in ("fitted", "matched", "proposed"))
    before = user.rows(query)
    old.rows("ALTER EXTENSION matchmc UPDATE")
    restored = server.new_database(extension=False)
    server.client("psql", restored, "-qXv", "ON_ERROR_STOP=1", input=server.client("pg_dump", old))
    assert user.rows(query) == server.ordinary(restored).rows(query) == before
    assert user.value("SELECT complete(pairs(1, 1), robust => false) IS NOT NULL")
