"""Copy a database file with its journals, which hold its newest rows or undo an unfinished write."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.io.databases.kinds import DUCKDB_LOGS, file_kind
from graphtide.tasks.io.location import Location


@contextlib.contextmanager
def copy_of(database: Location, shown: str, warnings: list[str]) -> Iterator[Path]:
    """A local copy under the same name, beside copies of its journals. All are of one moment."""
    with scratch_folder() as folder:
        copy = folder / database.name
        before = _version(database)
        try:
            _copy(database, copy)
            for suffix in journals_of(copy):
                journal = Location(database.url + suffix)
                try:
                    version = _version(journal)
                except InputError:
                    # Without the right to list, S3 refuses an object whether or not it exists.
                    if suffix in ("-wal", ".wal"):
                        warnings.append(
                            f"{shown}: access to {journal.name} was refused. If that log exists, the rows in "
                            "it are missing. Allow listing the folder and reading the log."
                        )
                    continue
                if version:
                    _copy(journal, Path(f"{copy}{suffix}"))
                    if _version(journal) != version:
                        raise changed_meanwhile(shown)
        except FileNotFoundError:
            raise changed_meanwhile(shown) from None
        if _version(database) != before:
            raise changed_meanwhile(shown)
        yield copy


def journals_of(database: Path) -> tuple[str, ...]:
    """The suffixes of the journals that this database may have."""
    kind = file_kind(database)
    if kind == "SQLite":
        return ("-wal",) if is_in_wal_mode(database) else ("-journal",)
    return DUCKDB_LOGS if kind else ()


def is_in_wal_mode(sqlite_database: Path) -> bool:
    """Byte 19 of SQLite's header is 2 for a write-ahead log, and 1 for a rollback journal."""
    with sqlite_database.open("rb") as stream:
        return stream.read(20)[19:] == b"\2"


def changed_meanwhile(shown: str) -> TransientError:
    return TransientError(f"{shown}: the database changed while it was being read. Try again later.")


def _copy(file: Location, target: Path) -> None:
    file.attempt(lambda: file.filesystem.get_file(file.url, str(target)))


def _version(file: Location) -> str | None:
    """None if there is no such file."""
    try:
        return str(file.attempt(lambda: file.filesystem.ukey(file.url)))
    except FileNotFoundError:
        return None
