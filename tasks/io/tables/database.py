"""The DuckDB connection in which a table is read."""

import os
from functools import cache
from pathlib import Path

import duckdb

from graphtide.tasks.io.tables.containers import Member

# Each thread needs buffers of its own, which count against the limit on memory.
_MOST_THREADS = 4
_MEGABYTES = 384
_CONFIG = {"autoinstall_known_extensions": False, "python_enable_replacements": False}


def connect(member: Member, scratch: Path) -> duckdb.DuckDBPyConnection:
    """A large file gets a database of its own, which spills to `scratch`. Small files share one.

    Starting a database takes longer than reading a small file does.
    """
    if member.is_small:
        database = _shared(os.getpid()).cursor()
    else:
        threads = min(os.cpu_count() or 1, _MOST_THREADS)
        database = duckdb.connect(
            config={**_CONFIG, "threads": threads, "temp_directory": str(scratch / "spill")}
        )
    database.execute("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET enable_progress_bar = false")
    return database


def limit_memory(database: duckdb.DuckDBPyConnection, member: Member, columns: int) -> None:
    """Larger aggregates spill to disk, but the buffers of a wide table's columns cannot."""
    if not member.is_small:
        database.execute(f"SET memory_limit = '{_MEGABYTES + columns // 2}MB'")


@cache
def _shared(process: int) -> duckdb.DuckDBPyConnection:
    """One for each process. It has no threads, so a query runs in the thread that asks, and keeps no file."""
    database = duckdb.connect(config={**_CONFIG, "threads": 1, "temp_directory": ""})
    return database.execute("SET enable_external_file_cache = false")
