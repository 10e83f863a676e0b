"""Who may use the extension, after an install, an update and a restore."""
import pytest

from servers import ORDINARY

OPEN = f"""SELECT has_schema_privilege('{ORDINARY}', oid, 'USAGE') FROM pg_namespace
           WHERE nspname IN ('matchmc', 'matchmc_0_1') ORDER BY nspname"""
CLOSE = "REVOKE USAGE ON SCHEMA matchmc FROM PUBLIC"


def openness(db):
    return [row[0] for row in db.rows(OPEN)]


def restored(server, db, tmp_path, *options):
    server.client("pg_dump", db, "--format", "custom", "--file", tmp_path / "dump")
    target = server.new_database(extension=False)
    server.client("pg_restore", target, "--exit-on-error", *options, "-d",
                  target.settings["dbname"], tmp_path / "dump")
    return target


@pytest.mark.parametrize("statements, is_open", [
    (["CREATE EXTENSION matchmc"], True),
    (["BEGIN", "CREATE TABLE t ()", "SAVEPOINT s", "CREATE EXTENSION matchmc", "COMMIT"], True),
    (["DO $$ BEGIN CREATE EXTENSION matchmc; END $$"], True),
    (["CREATE EXTENSION matchmc", "DROP EXTENSION matchmc", "CREATE EXTENSION matchmc"], True),
    (["CREATE SCHEMA matchmc", "CREATE EXTENSION matchmc"], False),
    (["CREATE SCHEMA matchmc; CREATE EXTENSION matchmc"], False),
    (["CREATE SCHEMA matchmc AUTHORIZATION pg_monitor", "CREATE EXTENSION matchmc"], False),
    (["CREATE SCHEMA matchmc; COMMENT ON SCHEMA matchmc IS 'ours'", "CREATE EXTENSION matchmc"],
     False),
    (["CREATE EXTENSION matchmc", CLOSE, "DROP EXTENSION matchmc", "CREATE EXTENSION matchmc"],
     False)])
def test_only_a_schema_that_the_extension_made_is_open(server, statements, is_open):
    db = server.new_database(extension=False)
    for statement in statements:
        db.rows(statement)
    assert openness(db) == [is_open] * 2


@pytest.mark.parametrize("options", [[], ["--single-transaction"]])
@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", None])
def test_a_restore_keeps_the_schema_open_or_closed(server, tmp_path, version, options):
    create = "CREATE EXTENSION matchmc" + (f" VERSION '{version}'" if version else "")
    for statements, is_open in [([create], True), ([create, CLOSE], False),
                                (["CREATE SCHEMA matchmc", create], version == "0.1.0")]:
        db = server.new_database(extension=False)
        for statement in statements:
            db.rows(statement)
        for _ in range(2):
            db = restored(server, db, tmp_path, *options)
            assert openness(db)[0] == is_open
        if is_open:
            assert server.ordinary(db).value("SELECT matchmc.fit(1, 1, 1) IS NOT NULL")
        if len(statements) == 1 or statements[1] != CLOSE:
            assert openness(db)[1] == is_open


def test_a_restore_without_privileges_is_usable(server, db, tmp_path):
    assert openness(restored(server, db, tmp_path, "--no-acl", "--no-owner")) == [True, True]


def test_the_update_closes_the_older_signatures_with_the_rest(server):
    db = server.new_database(extension=False)
    db.rows(f"CREATE EXTENSION matchmc VERSION '0.2.0'; {CLOSE}")
    db.rows("ALTER EXTENSION matchmc UPDATE")
    assert openness(db) == [False, False] and not db.connection.notices


def test_a_locked_database_is_told_what_to_run(server, tmp_path):
    db = server.new_database(extension=False)
    db.rows("""CREATE SCHEMA matchmc;
               COMMENT ON SCHEMA matchmc IS 'matchmc: learned match quality, and matchings'""")
    db.rows("CREATE EXTENSION matchmc VERSION '0.2.0'")
    db.rows("ALTER EXTENSION matchmc UPDATE")
    assert openness(db) == openness(restored(server, db, tmp_path)) == [False, False]
    warning, = db.connection.notices
    db.rows(warning.split("To open it: ")[1])
    assert openness(db) == openness(restored(server, db, tmp_path)) == [True, True]
