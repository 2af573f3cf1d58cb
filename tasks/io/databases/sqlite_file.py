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

_BATCH_ROWS = 32_768


def batches(path: Path, shown: str, query: str) -> Iterator[pa.RecordBatch]:
    try:
        with contextlib.closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as connection:
            cursor = connection.execute(query)
            while rows := cursor.fetchmany(_BATCH_ROWS):
                names = [column[0] for column in cursor.description]
                yield pa.record_batch([_array(values) for values in zip(*rows, strict=True)], names=names)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise TransientError(f"{shown}: a writer has locked the database. Try again later.") from None
        raise InputError(
            f"{shown}: the query failed ({str(error).rstrip('.')}). Check --query and the database."
        ) from None


def _array(values: Sequence[Any]) -> pa.Array:
    try:
        return pa.array(values)
    except pa.ArrowException:
        # A column of mixed types is read as text, like a column of a CSV file.
        return pa.array([None if value is None else str(value) for value in values], pa.string())
