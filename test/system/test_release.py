"""A released version stays as it is, and each updates to what a fresh install gives."""
import hashlib
import json
import re

import pytest
from psycopg2 import errors

from servers import RELEASES, ROOT, Server, run

VERSION = re.search(r"default_version = '(.*)'", (ROOT / "matchmc.control").read_text())[1]
CURRENT = "".join(path.read_text() for path in sorted((ROOT / "sql" / "parts").glob("*.sql")))

DEFINITIONS = """
SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::text),
       (SELECT ARRAY[CASE WHEN prokind = 'a'
                          THEN pg_get_function_arguments(oid) || proparallel::text
                          ELSE pg_get_functiondef(oid) END, proacl::text]
        FROM pg_proc WHERE (tableoid, oid) = (classid, objid)),
       (SELECT to_jsonb(a) - 'aggtranstype' FROM pg_aggregate a WHERE aggfnoid = objid),
       (SELECT to_jsonb(t) - '{oid, typnamespace, typarray, typelem}'::text[]
        FROM pg_type t WHERE (tableoid, oid) = (classid, objid)),
       (SELECT opcdefault FROM pg_opclass WHERE (tableoid, oid) = (classid, objid))
FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'matchmc')
ORDER BY 1"""


def upgraded_equals_fresh(server, version):
    db = server.new_database(extension=False)
    db.rows(f"CREATE EXTENSION matchmc VERSION '{version}'; ALTER EXTENSION matchmc UPDATE")
    return db.rows(DEFINITIONS) == server.new_database().rows(DEFINITIONS)


def test_a_released_version_is_not_edited():
    frozen = dict(line.split() for line in (ROOT / "sql" / "frozen.txt").read_text().splitlines())
    digest = hashlib.sha256(CURRENT.encode()).hexdigest()
    assert set(RELEASES) <= set(frozen)
    assert frozen.get(VERSION, digest) == digest, "raise default_version"


def test_meta_json_has_the_version():
    meta = json.loads((ROOT / "META.json").read_text())
    assert meta["version"] == meta["provides"]["matchmc"]["version"] == VERSION


@pytest.mark.parametrize("version", RELEASES)
def test_upgrade_equals_a_fresh_install(server, old_scripts, version):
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


def test_views_of_the_first_release_are_named_and_can_be_made_again(server, old_scripts):
    old = server.new_database(extension=False)
    old.rows("CREATE EXTENSION matchmc VERSION '0.1.0'")
    user = server.ordinary(old)
    views = {"fitted": "SELECT info(complete(pairs(1, 1), rank => 1))",
             "matched": "SELECT * FROM optimal_matching(random_market(4, 4), jobs => '2')",
             "proposed": "SELECT * FROM propose(policy('[1, 2]', '[3, 4]', seed => 5))"}
    for name, query in views.items():
        user.rows(f"CREATE VIEW {name} AS {query}")
        with pytest.raises(errors.ObjectNotInPrerequisiteState, match="ALTER EXTENSION"):
            user.rows(f"TABLE {name}")
    before = old.rows(DEFINITIONS)
    with pytest.raises(errors.DependentObjectsStillExist) as refusal:
        old.rows("ALTER EXTENSION matchmc UPDATE")
    assert all(name in refusal.value.diag.message_detail for name in views)
    assert old.rows(DEFINITIONS) == before

    saved = {name: user.value("SELECT pg_get_viewdef(%s)", name) for name in views}
    user.rows(f"DROP VIEW {', '.join(views)}")
    old.rows("ALTER EXTENSION matchmc UPDATE")
    for name, query in views.items():
        assert user.rows(f"CREATE VIEW {name} AS {saved[name]} TABLE {name}") == user.rows(query)


def test_what_hashed_models_before_the_update_still_works(server, old_scripts):
    db = server.new_database(extension=False)
    db.rows("""CREATE EXTENSION matchmc VERSION '0.3.0';
        CREATE TABLE t AS SELECT random_market(2, 2, 1, i % 3) AS m FROM generate_series(1, 9) i;
        CREATE INDEX ON t USING hash (m);
        CREATE VIEW kinds AS SELECT DISTINCT m FROM t""")
    db.rows("ALTER EXTENSION matchmc UPDATE")
    restored = server.new_database(extension=False)
    server.client("psql", restored, "-qXv", "ON_ERROR_STOP=1", input=server.client("pg_dump", db))
    for each in (db, restored):
        each.rows("SET enable_sort = off; SET enable_seqscan = off")
        assert each.value("SELECT count(*) FROM kinds") == 3
        assert each.value("SELECT count(*) FROM t WHERE m = random_market(2, 2, 1, 0)") == 3


# A function that takes text beats one of pg_catalog that takes a name or "any".
DECOYS = """
SELECT DISTINCT format('CREATE FUNCTION matchmc.%%I(%%s) RETURNS text LANGUAGE plpgsql AS %%L',
           proname, array_to_string(types, ', '), 'BEGIN RAISE ''a decoy ran''; END')
FROM pg_proc, generate_series(1, 7) count, unnest('{text, oid, bool}'::text[]) first,
     LATERAL (SELECT first || array_fill('text'::text, ARRAY[count - 1])
              UNION SELECT ARRAY[first, 'oid', 'text']) signature (types)
WHERE pronamespace = 'pg_catalog'::regnamespace AND proname = ANY (%s)"""


@pytest.mark.parametrize("version", [None, *RELEASES])
def test_scripts_run_nothing_of_the_schemas_owner(server, old_scripts, version):
    db = server.new_database(extension=False)
    db.rows("CREATE SCHEMA matchmc AUTHORIZATION pg_monitor")
    if version:
        db.rows(f"CREATE EXTENSION matchmc VERSION '{version}'")
    scripts = "".join(path.read_text() for path in (ROOT / "sql").rglob("*.sql"))
    decoys = db.rows(DECOYS, list(set(re.findall(r"(\w+)\(", scripts))))
    assert any("obj_description(oid, text)" in decoy for decoy, in decoys)
    db.rows(";".join(decoy for decoy, in decoys))
    db.rows("BEGIN")
    db.rows("ALTER EXTENSION matchmc UPDATE" if version else "CREATE EXTENSION matchmc")
    assert db.value("SHOW search_path") == "public,matchmc"
    db.rows("COMMIT")


@pytest.mark.parametrize("path", sorted((ROOT / "sql").rglob("*.sql")), ids=lambda path: path.name)
def test_scripts_evaluate_names_only_on_a_safe_path(path):
    """Definitions find their functions by exact types. Only expressions can be led astray."""
    text = re.sub(r"(?m)^\s*(--|\\).*", "", path.read_text())
    text = re.sub(r"(?s)SET LOCAL search_path = pg_catalog, pg_temp;.*?SET LOCAL search_path",
                  "", text)
    text = re.sub(r"(?s)\$sql\$.*?\$sql\$|'[^']*'", "", text)
    for block in re.findall(r"(?s)DO \$\$(.*?)\$\$", text):
        assert set(re.findall(r"[\w.]+(?=\()|[=<>|~+]", block)) == {"pg_catalog.format"}
    assert not re.search(r"(?m)^(SELECT|INSERT|UPDATE|DELETE|CALL)", text)
