"""Database files whose newest rows are in a journal, wherever they lie."""

import contextlib
import functools
import os
import shutil
import sqlite3
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import duckdb
import fsspec
import pyarrow.parquet as pq
import pytest

from graphtide.flows.config.file import from_values
from graphtide.flows.inputs import context_of, request_of
from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.fetch import fetch
from graphtide.tasks.io.databases import journals, sqlite_file

QUERY = "SELECT n FROM numbers ORDER BY 1"
START = ("CREATE TABLE numbers (n INTEGER)", "INSERT INTO numbers VALUES (1)")


def write_sqlite(path, *statements):
    connection = sqlite3.connect(path, isolation_level=None)
    for statement in statements:
        connection.execute(statement)
    return contextlib.closing(connection)


@pytest.fixture
def files(tmp_path):
    """Files as a crash or a copy of a live folder leaves them. Each database holds the numbers 1 and 2."""
    (live := tmp_path / "live").mkdir()
    second = "INSERT INTO numbers VALUES (2)"
    unfinished = (
        "PRAGMA cache_size = 1",
        "BEGIN",
        "UPDATE numbers SET n = 0",
        "CREATE TABLE big AS SELECT zeroblob(999999)",
    )
    with (
        write_sqlite(
            live / "log.db", "PRAGMA journal_mode = WAL", *START, "PRAGMA wal_checkpoint(TRUNCATE)", second
        ),
        write_sqlite(live / "undo.db", *START, second, *unfinished),
        duckdb.connect(live / "duck.db") as duck,
    ):
        duck.execute("; ".join((*START, "CHECKPOINT", second)))
        return shutil.copytree(live, tmp_path / "files", ignore=shutil.ignore_patterns("*-shm"))


@pytest.fixture
def ask(tmp_path):
    def ask(path):
        values = {"source": "series", "paths": str(path), "query": QUERY, "out": str(tmp_path / "out")}
        config = from_values(values, {}, "test")
        fetched = fetch(context_of(config), request_of(config))
        ask.warnings = fetched.warnings
        return [n for file in fetched.files for n in pq.read_table(file.location)["n"].to_pylist()]

    return ask


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_on_disk_they_are_read_whole_and_left_as_they_are(files, ask):
    before = contents(files)
    assert ask(files) == [1, 2] * 3
    assert contents(files) == before


def test_in_a_store_they_are_copied_with_their_journals(files, store, ask):
    fsspec.filesystem("s3").put(str(files), f"{store.bucket}/files", recursive=True)
    store.fail("GET .*-wal", 500, "InternalError")
    assert ask(f"{store.bucket}/files") == [1, 2] * 3
    assert ask(f"{store.bucket}/files/log.db") == [1, 2]
    assert ask.warnings == ()

    store.fail("HEAD .*-wal", 403, "Forbidden", times=9)
    assert ask(f"{store.bucket}/files/log.db") == [1]
    assert "access to log.db-wal was refused" in ask.warnings[0]


def test_on_the_web_a_log_is_downloaded_for_as_long_as_it_exists(files, ask, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=files)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        assert ask(f"{url}/log.db") == ask(f"{url}/duck.db?version=1") == [1, 2]
        (files / "log.db-wal").unlink()
        assert ask(f"{url}/log.db") == [1]
        server.shutdown()


@pytest.mark.parametrize("name", ["log.db", "log.db-wal"])
def test_a_copy_of_files_that_change_meanwhile_is_not_used(files, ask, monkeypatch, name):
    copy = journals._copy

    def copy_and_change(file, target):
        copy(file, target)
        if file.name == name:
            os.utime(file.url, (0, 0))

    monkeypatch.setattr(journals, "_copy", copy_and_change)
    with pytest.raises(TransientError, match="changed while"):
        ask(files / "log.db")


@pytest.fixture
def closed(tmp_path):
    (folder := tmp_path / "closed").mkdir()
    with write_sqlite(folder / "a.db", "PRAGMA journal_mode = WAL", *START, "INSERT INTO numbers VALUES (2)"):
        return folder / "a.db"


def test_a_closed_database_in_wal_mode_is_read_without_writing_to_its_folder(closed, ask):
    # Permissions do not hold root back, but the folder's time shows any file that was there for a moment.
    os.utime(closed.parent, (0, 0))
    closed.parent.chmod(0o555)
    try:
        assert ask(closed) == [1, 2]
    finally:
        closed.parent.chmod(0o755)
    assert closed.parent.stat().st_mtime == 0
    assert list(closed.parent.iterdir()) == [closed]


def test_a_writer_that_comes_during_the_read_of_a_closed_database_is_noticed(closed):
    os.utime(closed, (0, 0))
    batches = sqlite_file.batches(Path(closed), "shown", QUERY)
    next(batches)
    with write_sqlite(closed, "DELETE FROM numbers"):
        pass
    with pytest.raises(TransientError, match="changed while"):
        list(batches)
