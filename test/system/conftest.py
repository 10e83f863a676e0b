import os

import pytest

from servers import RELEASES, ROOT, SHARED_DATA, Server, has_commit, run

# libpq would let these lead to the user's own cluster.
for variable in ("PGHOSTADDR", "PGSERVICE", "PGOPTIONS"):
    os.environ.pop(variable, None)


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running
        assert "terminated by signal" not in running.log()


@pytest.fixture(scope="session")
def old_scripts(server):
    """Lets the server install each release's catalog, over today's library."""
    folder = next(server.folder.rglob("matchmc.control")).parent
    for version, commit in RELEASES.items():
        if not has_commit(commit):
            pytest.skip("the releases are not in this copy's history")
        name = f"matchmc--{version}.sql"
        (folder / name).write_text(run("git", "-C", ROOT, "show", f"{commit}:sql/released/{name}"))


@pytest.fixture
def db(server):
    session = server.new_database()
    yield session
    session.connection.close()


@pytest.fixture
def ordinary(server, db):
    return server.ordinary(db)


@pytest.fixture
def data():
    if not SHARED_DATA.is_dir():
        pytest.skip("../shared/data is absent")
    return SHARED_DATA


@pytest.fixture
def require_extension(server):
    def require(name):
        if not server.connect().rows("SELECT 1 FROM pg_available_extensions WHERE name = %s", name):
            pytest.skip(f"this PostgreSQL has no {name}")
    return require


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left to make test-all")
