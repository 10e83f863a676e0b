"""An earlier commit of matchmc, built and run beside this one."""
import contextlib
import os
from typing import Iterator

from servers import Server, Session, staged_commit

LATEST_RELEASE = os.environ.get("BESIDE") or "d8b3bb0"  # version 0.3.0
SETTINGS = ("shared_buffers = 2GB", "max_wal_size = 8GB", "autovacuum = off",
            "matchmc.progress_interval = 0")


@contextlib.contextmanager
def earlier_database() -> Iterator[Session]:
    with staged_commit(LATEST_RELEASE) as stage, Server(*SETTINGS, stage=stage) as server:
        yield server.new_database()
