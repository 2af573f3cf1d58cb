"""An SQLite database file, through Python's own driver.

A column of SQLite may change type from row to row: a DECIMAL column holds 10.0 as an integer. ADBC's driver
fixes the types on the first batch and fails on such a column, so here each batch has types of its own.
"""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.io.databases.journals import changed_meanwhile, copy_of, is_in_wal_mode
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.urls import redact_quoted

_BATCH_ROWS = 32_768


def batches(path: Path, shown: str, query: str) -> Iterator[pa.RecordBatch]:
    try:
        with _reading(path.resolve(), shown) as connection:
            cursor = connection.execute(query)
            while rows := cursor.fetchmany(_BATCH_ROWS):
                names = [column[0] for column in cursor.description]
                yield pa.record_batch([_array(values) for values in zip(*rows, strict=True)], names=names)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise TransientError(f"{shown}: a writer has locked the database. Try again later.") from None
        cause = redact_quoted(str(error), query).rstrip(".")
        raise InputError(f"{shown}: the query failed ({cause}). Check --query and the database.") from None


@contextlib.contextmanager
def _reading(path: Path, shown: str) -> Iterator[sqlite3.Connection]:
    """A connection that creates nothing beside the database, and needs no right to write there.

    In WAL mode even a read-only connection creates the -wal and -shm files, and cannot remove them.
    """
    has_log, has_index = (Path(f"{path}{suffix}").exists() for suffix in ("-wal", "-shm"))
    is_wal = is_in_wal_mode(path)
    if is_wal and not has_log:
        # Nobody has it open. An immutable file is read without locks, so a checkpoint has to be noticed.
        before = _stamp(path)
        try:
            with _connect(path, "immutable=1") as connection:
                yield connection
        finally:
            if _stamp(path) != before:
                raise changed_meanwhile(shown)
    elif (is_wal and not has_index) or _needs_rollback(path):
        with copy_of(Location(path), shown, []) as copy, _connect(copy, "mode=rw") as connection:
            connection.execute("PRAGMA query_only = true")
            yield connection
    else:
        with _connect(path, "mode=ro") as connection:
            yield connection


def _connect(path: Path, mode: str) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(f"{path.as_uri()}?{mode}", uri=True))


def _needs_rollback(path: Path) -> bool:
    """Whether a writer died in a transaction, which only a connection that may write can undo."""
    with _connect(path, "mode=ro") as connection:
        try:
            connection.execute("PRAGMA schema_version")
        except sqlite3.Error as error:
            if error.sqlite_errorname != "SQLITE_READONLY_ROLLBACK":
                raise
            return True
    return False


def _stamp(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _array(values: Sequence[Any]) -> pa.Array:
    try:
        return pa.array(values)
    except pa.ArrowException:
        # A column of mixed types is read as text, like a column of a CSV file.
        return pa.array([None if value is None else str(value) for value in values], pa.string())
