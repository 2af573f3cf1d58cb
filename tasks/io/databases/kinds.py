"""Recognise a database by its URL or its first bytes. No driver is imported here."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.urls import is_postgres, redact, split_login

_FILE_URL = re.compile(r"(?:sqlite|duckdb)(?:\+\w+)?://", re.IGNORECASE)
# A database is a whole number of pages, so most other files need not be opened.
_SMALLEST_PAGE = 512
# The last two take new rows during a checkpoint, and during the recovery from one.
DUCKDB_LOGS = (".wal", ".wal.checkpoint", ".wal.recovery")


def file_kind(path: Path) -> Literal["DuckDB", "SQLite"] | None:
    with path.open("rb") as stream:
        start = stream.read(16)
    if start == b"SQLite format 3\0":
        return "SQLite"
    return "DuckDB" if start[8:12] == b"DUCK" else None


def refuse_databases(paths: Iterable[str]) -> None:
    """Say what is missing when a database is named without a query."""
    for text in paths:
        is_database = is_postgres(text)
        # Whatever else is wrong with a path is reported when it is expanded.
        with contextlib.suppress(OSError, ValueError):
            file = Path(without_file_scheme(text))
            size = file.stat().st_size
            is_database = size > 0 and size % _SMALLEST_PAGE == 0 and file_kind(file) is not None
        if is_database:
            raise InputError(
                f"{redact(text)}: this is a database. Say which rows to read, such as "
                '--query "SELECT * FROM my_table".'
            )


def is_sidecar(name: str) -> bool:
    """Whether this is a journal, which its database's driver reads by itself."""
    return name.endswith(("-wal", "-shm", "-journal", *DUCKDB_LOGS))


def without_file_scheme(text: str) -> str:
    """The path in a URL such as sqlite:///trips.db. Anything else comes back as it is.

    As in SQLAlchemy, three slashes start a relative path and four an absolute one. Three are often written
    for an absolute path too, so that reading is taken if only it names a file.
    """
    if not _FILE_URL.match(text):
        return text
    path = split_login(text)[2].partition("?")[0]
    relative = path.removeprefix("/")
    return path if not Path(relative).exists() and Path(path).is_file() else relative
