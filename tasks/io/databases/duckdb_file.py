"""A DuckDB database file."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyarrow as pa

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.io.urls import redact_quoted


def batches(path: Path, shown: str, query: str) -> Iterator[pa.RecordBatch]:
    try:
        with scratch_folder() as spill, duckdb.connect(str(path), read_only=True) as connection:
            # A read-only connection would still let COPY write files.
            statements = connection.extract_statements(query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise InputError(f"{shown}: --query must be one SELECT statement; it may only read.")
            # By default DuckDB spills beside the database, and takes the machine's time zone.
            connection.execute("SET temp_directory = ?", [str(spill)])
            connection.execute("SET TimeZone = 'UTC'")
            connection.execute("SET enable_progress_bar = false")
            yield from pa.RecordBatchReader.from_stream(connection.sql(query))
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        cause = redact_quoted(" ".join(str(error).partition("\n\n")[0].split()), query).rstrip(".")
        if "Could not set lock" in cause or "being used by another process" in cause:
            raise TransientError(
                f"{shown}: another process has this database open for writing. Run again once it is closed."
            ) from None
        if isinstance(error, duckdb.ConnectionException):
            raise InputError(
                f"{shown}: this program has the database open for writing. Close that connection first."
            ) from None
        raise InputError(f"{shown}: the query failed ({cause}). Check --query and the database.") from None
