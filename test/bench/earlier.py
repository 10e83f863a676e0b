"""An earlier commit of matchmc, built and run beside this one."""
import contextlib
import os
import tempfile
from pathlib import Path
from typing import Iterator

from servers import ROOT, Server, Session, run

COMMIT = os.environ.get("BESIDE") or "e104ca2"  # version 0.1.0
SETTINGS = ("shared_buffers = 2GB", "max_wal_size = 8GB", "autovacuum = off",
            "matchmc.progress_interval = 0")


@contextlib.contextmanager
def earlier_database() -> Iterator[Session]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("git", "-C", ROOT, "archive", "-o", folder / "sources.tar", COMMIT)
        run("tar", "-C", folder, "-xf", folder / "sources.tar")
        run("make", "-s", f"-j{os.cpu_count()}", "-C", folder, "install", f"DESTDIR={folder}/stage")
        with Server(*SETTINGS, stage=folder / "stage") as server:
            yield server.new_database()
