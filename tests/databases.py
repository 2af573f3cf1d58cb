"""Databases for tests: a real PostgreSQL server on loopback, and DuckDB and SQLite files."""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import duckdb
import pytest

from tests.support import free_port

# It holds characters that people forget to escape in a URL.
PASSWORD = "s3c/r@t?pw"


@contextlib.contextmanager
def postgres_server():
    """Yield the server's port. Its user is ann."""
    pytest.importorskip("adbc_driver_postgresql", reason="needs the postgres extra")
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("needs PostgreSQL's server programs (initdb); on Debian, install postgresql")
    # PostgreSQL refuses to run as root, and no other user may enter pytest's own folders.
    user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="graphtide-postgres-") as folder:

        def call(program, *arguments):
            command = [Path(initdb).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        if user:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, user)
        call(
            "initdb",
            "-U",
            "ann",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        )
        port = free_port()
        options = f"-p {port} -h 127.0.0.1 -c unix_socket_directories='' -c fsync=off"
        call("pg_ctl", "-o", options, "-l", "log", "-w", "start")
        try:
            yield port
        finally:
            call("pg_ctl", "-m", "immediate", "stop")


class Database:
    """`path` is what a user gives graphtide, and `execute` changes the data as another program would."""

    def __init__(self, kind, folder, port=None):
        self.kind, self.port = kind, port
        server = f"postgresql://ann:{PASSWORD}@127.0.0.1:{port}/postgres"
        self.path = server if kind == "postgres" else folder / f"shop #1.{kind}"
        if kind == "postgres":
            self.execute("DROP SCHEMA public CASCADE", "CREATE SCHEMA public")

    def execute(self, *statements):
        with (
            contextlib.closing(self._connect()) as connection,
            contextlib.closing(connection.cursor()) as cursor,
        ):
            for statement in statements:
                cursor.execute(statement)

    def _connect(self):
        if self.kind == "sqlite":
            return sqlite3.connect(self.path, isolation_level=None)
        if self.kind == "duckdb":
            return duckdb.connect(self.path)
        from adbc_driver_postgresql import dbapi

        return dbapi.connect(
            f"host=127.0.0.1 port={self.port} user=ann dbname=postgres password={PASSWORD}", autocommit=True
        )
