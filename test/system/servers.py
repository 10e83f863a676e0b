"""Throw-away servers, and sessions on them."""
import contextlib
import io
import os
import pwd
import shutil
import struct
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator

import numpy as np
import psycopg2

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"
RELEASES = {"0.1.0": "e104ca2", "0.2.0": "004da90", "0.3.0": "d8b3bb0"}
ORDINARY = "analyst"  # a role of every server, with no privilege of its own


def run(*command, **options) -> str:
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def pg_config(option: str) -> str:
    return run(os.environ.get("PG_CONFIG", "pg_config"), option).strip()


def has_commit(commit: str) -> bool:
    return subprocess.run(["git", "-C", ROOT, "cat-file", "-e", commit]).returncode == 0


@contextlib.contextmanager
def staged_commit(commit: str) -> Iterator[Path]:
    """Builds a commit of this repository, for a Server's `stage`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("git", "-C", ROOT, "archive", "-o", folder / "sources.tar", commit)
        run("tar", "-C", folder, "-xf", folder / "sources.tar")
        run("make", "-s", f"-j{os.cpu_count()}", "-C", folder, "install", f"DESTDIR={folder}/stage")
        yield folder / "stage"


def wait_until(condition: Callable[[], object], seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


class Session:
    """A connection in autocommit, with the extension on its search path."""

    def __init__(self, **settings):
        self.settings = settings
        self.connection = psycopg2.connect(options="-c search_path=public,matchmc",
                                           client_encoding="UTF8", **settings)
        self.connection.autocommit = True
        self.pid = self.connection.get_backend_pid()

    def rows(self, query: str, *arguments) -> list:
        with self.connection.cursor() as cursor:
            cursor.execute(query, arguments or None)
            return cursor.fetchall() if cursor.description else []

    def value(self, query: str, *arguments):
        return self.rows(query, *arguments)[0][0]

    def copy(self, statement: str, file) -> None:
        with self.connection.cursor() as cursor:
            cursor.copy_expert(statement, file, 1 << 20)

    def load_csv(self, table: str, columns: str, path: Path) -> None:
        self.rows(f"CREATE TABLE {table} ({columns})")
        with open(path) as file:
            self.copy(f"COPY {table} FROM STDIN (FORMAT csv, HEADER)", file)

    def load_rows(self, table: str, workers, jobs, rewards, weights=None) -> None:
        """A table (worker, job, reward [, weight]) from arrays."""
        weighted = weights is not None
        self.rows(f"CREATE UNLOGGED TABLE {table} "
                  f"(worker int, job int, reward float8{', weight float8' * weighted})")
        fields = [(3 + weighted, ">i2"), (4, ">i4"), (workers, ">i4"), (4, ">i4"), (jobs, ">i4"),
                  (8, ">i4"), (rewards, ">f8")] + [(8, ">i4"), (weights, ">f8")] * weighted
        records = np.empty(len(rewards), ",".join(kind for _, kind in fields))
        for name, (values, _) in zip(records.dtype.names, fields):
            records[name] = values
        self.copy_binary(table, records.tobytes())

    def load_matrix(self, table: str, matrix: np.ndarray) -> None:
        """The finite cells; ids count from 1."""
        workers, jobs = np.nonzero(np.isfinite(matrix))
        self.load_rows(table, workers + 1, jobs + 1, matrix[workers, jobs])

    def load_value(self, table: str, kind: str, binary_form: bytes) -> None:
        """A table of one row, with the column `value`."""
        self.rows(f"CREATE TABLE {table} (value {kind})")
        self.copy_binary(table, struct.pack(">hi", 1, len(binary_form)) + binary_form)

    def copy_binary(self, table: str, records: bytes) -> None:
        self.copy(f"COPY {table} FROM STDIN (FORMAT binary)",
                  io.BytesIO(b"PGCOPY\n\xff\r\n" + bytes(9) + records + b"\xff\xff"))

    def matrix(self, model: str, column: str = "estimate") -> np.ndarray:
        """A column of estimates() of the SQL expression, workers by jobs in id order."""
        rows = self.rows(f"SELECT worker, {column} FROM estimates({model})")
        return np.array([row[1] for row in rows]).reshape(len({row[0] for row in rows}), -1)

    def memory(self, field: str) -> int:
        """A figure of the backend's /proc status, in bytes."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split(field + ":")[1].split()[0]) * 1024


class Server:
    def __init__(self, *settings: str, primary: "Server" = None, wrapper: tuple = (),
                 stage: Path = None):
        self.folder = Path(tempfile.mkdtemp(prefix="matchmc.", dir="/tmp"))
        self.environment = {name: value for name, value in os.environ.items()
                            if name == "PG_CONFIG" or not name.startswith(("PG", "MAKE"))}
        self.databases = 0
        if stage:
            shutil.copytree(stage, self.folder / "stage")
        self.control("create", *([primary.folder] if primary else []))
        with open(self.folder / "data" / "postgresql.conf", "a") as configuration:
            configuration.writelines(setting + "\n" for setting in settings)
        self.control("start", *wrapper)
        if not primary:
            self.connect().rows(f"CREATE ROLE {ORDINARY} LOGIN")

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_) -> None:
        self.control("stop")
        shutil.rmtree(self.folder)

    def control(self, action: str, *arguments) -> None:
        run(ROOT / "scripts" / "server", action, self.folder, *arguments, env=self.environment)

    def connect(self, database: str = "postgres", user: str = "postgres") -> Session:
        return Session(host=str(self.folder), port=5432, dbname=database, user=user)

    def new_database(self, encoding: str = "UTF8", extension: bool = True) -> Session:
        self.databases += 1
        name = f"test_{self.databases}"
        self.connect().rows(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}'")
        session = self.connect(name)
        if extension:
            session.rows("CREATE EXTENSION matchmc")
        return session

    def ordinary(self, session: Session) -> Session:
        """A session on the same database, of a role that may only create objects in `public`."""
        name = session.settings["dbname"]
        self.connect(name).rows(f"GRANT CREATE ON SCHEMA public TO {ORDINARY}")
        return self.connect(name, ORDINARY)

    def client(self, program: str, session: Session, *arguments, **options) -> str:
        """Runs psql, pg_dump or the like on the session's database."""
        programs = Path(pg_config("--bindir"))
        target = {"PGHOST": str(self.folder), "PGPORT": "5432", "PGUSER": session.settings["user"],
                  "PGDATABASE": session.settings["dbname"], "PGCLIENTENCODING": "UTF8"}
        return run(programs / program, *arguments, env=self.environment | target, **options)

    def limit(self, session: Session, resource: str, most: int) -> None:
        """Only a process's own user may set its limits."""
        owner = pwd.getpwuid(self.folder.stat().st_uid)
        identity = {"user": owner.pw_uid, "group": owner.pw_gid} if os.geteuid() == 0 else {}
        run("prlimit", "--pid", session.pid, f"--{resource}={most}:", **identity)

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")
