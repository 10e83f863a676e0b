"""The README's example runs from the package, the archive and a clone, outside the checkout."""
import os
import zipfile

import pytest

from guides import check_readme
from servers import ROOT, Server, pg_config, run

pytestmark = pytest.mark.slow
needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")


def check_sources(folder, tmp_path):
    run("make", "-s", f"-j{os.cpu_count()}", "-C", folder, "install", f"DESTDIR={tmp_path}/stage")
    with Server(stage=tmp_path / "stage") as server:
        check_readme(server)


def test_debian_package(tmp_path):
    if not pg_config("--bindir").startswith("/usr/lib/postgresql/"):
        pytest.skip("this PostgreSQL is not Debian's")
    run("make", "-s", "-C", ROOT, "deb")
    package = max((ROOT / "build").glob("postgresql-*-matchmc_*.deb"), key=os.path.getmtime)
    depends = {entry.split()[0] for entry in run("dpkg-deb", "-f", package, "Depends").split(",")}
    assert depends == {package.name.split("-matchmc")[0], "libopenblas0", "liblapacke", "libc6"}
    run("apt-get", "install", "--simulate", package)
    run("dpkg-deb", "--extract", package, tmp_path)
    with Server(stage=tmp_path) as server:
        check_readme(server)


@needs_git
def test_source_archive(tmp_path):
    archive = ROOT / run("make", "-s", "-C", ROOT, "dist").strip()
    zipfile.ZipFile(archive).extractall(tmp_path)
    assert (tmp_path / archive.stem / "META.json").exists()
    check_sources(tmp_path / archive.stem, tmp_path)


@needs_git
def test_git_clone(tmp_path):
    run("git", "clone", "-q", ROOT, tmp_path / "clone")
    check_sources(tmp_path / "clone", tmp_path)
