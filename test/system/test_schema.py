"""Who may use the extension, after an install, an update and a restore."""
import pytest

from servers import ORDINARY, RELEASES

CLOSE = "REVOKE USAGE ON SCHEMA matchmc FROM PUBLIC"


def is_open(db):
    return db.value("SELECT has_schema_privilege(%s, 'matchmc', 'USAGE')", ORDINARY)


def restored(server, db, tmp_path, *options):
    server.client("pg_dump", db, "--format", "custom", "--file", tmp_path / "dump")
    target = server.new_database(extension=False)
    server.client("pg_restore", target, "--exit-on-error", *options, "-d",
                  target.settings["dbname"], tmp_path / "dump")
    return target


@pytest.mark.parametrize("statements, opened", [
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
def test_only_a_schema_that_the_extension_made_is_open(server, statements, opened):
    db = server.new_database(extension=False)
    for statement in statements:
        db.rows(statement)
    assert is_open(db) == opened


@pytest.mark.parametrize("options", [[], ["--single-transaction"]])
@pytest.mark.parametrize("version", [*RELEASES, None])
def test_a_restore_keeps_the_schema_open_or_closed(server, old_scripts, tmp_path, version,
                                                   options):
    create = "CREATE EXTENSION matchmc" + (f" VERSION '{version}'" if version else "")
    for statements, opened in [([create], True), ([create, CLOSE], False),
                               (["CREATE SCHEMA matchmc", create], version == "0.1.0")]:
        db = server.new_database(extension=False)
        for statement in statements:
            db.rows(statement)
        for _ in range(2):
            db = restored(server, db, tmp_path, *options)
            assert is_open(db) == opened
        if opened:
            assert server.ordinary(db).value("SELECT matchmc.fit(1, 1, 1) IS NOT NULL")


def test_a_restore_without_privileges_is_usable(server, db, tmp_path):
    assert is_open(restored(server, db, tmp_path, "--no-acl", "--no-owner"))


def test_the_update_leaves_a_closed_schema_closed(server, old_scripts):
    db = server.new_database(extension=False)
    db.rows(f"CREATE EXTENSION matchmc VERSION '0.2.0'; {CLOSE}")
    db.rows("ALTER EXTENSION matchmc UPDATE")
    assert not is_open(db) and not db.connection.notices


def test_a_locked_database_is_told_what_to_run(server, old_scripts, tmp_path):
    db = server.new_database(extension=False)
    db.rows("""CREATE SCHEMA matchmc;
               COMMENT ON SCHEMA matchmc IS 'matchmc: learned match quality, and matchings'""")
    db.rows("CREATE EXTENSION matchmc VERSION '0.2.0'")
    db.rows("ALTER EXTENSION matchmc UPDATE")
    assert not is_open(db) and not is_open(restored(server, db, tmp_path))
    warning, = db.connection.notices
    db.rows(warning.split("To open it: ")[1])
    assert is_open(db) and is_open(restored(server, db, tmp_path))
