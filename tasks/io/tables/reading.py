"""Read every table in a file with a source's reader, and keep account of the rows."""

import errno
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import duckdb
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.io.tables.containers import Member, Unpacker
from graphtide.tasks.io.tables.errors import EmptyError, NotDataError, UnreadableError
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.table import MALFORMED, Table, open_parquet, open_text

Part = TypeVar("Part")
# Each thread needs buffers of its own, which count against the limit on memory.
_MOST_THREADS = 4


@dataclass
class Reading(Generic[Part]):
    """What one file gave: a part for each table that was read, and the reason for each that was not."""

    parts: list[Part] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    skipped: list[tuple[Member, NotDataError]] = field(default_factory=list)

    def product(
        self, tables: Mapping[TableSpec, pd.DataFrame], kept: int, days: pd.Series | None = None, **facts: Any
    ) -> Product:
        """The ingest result. Its `notes` become warnings in assemble, where the file's path is known."""
        reasons = [
            f"{member.inner_name}: {why}" if member.inner_name else str(why) for member, why in self.skipped
        ]
        dated = days is not None and not days.empty
        common = {
            "rows_read": int(kept) + self.dropped.total(),
            "dropped": dict(sorted(self.dropped.items())),
            "first": days.min().date().isoformat() if days is not None and dated else None,
            "last": days.max().date().isoformat() if days is not None and dated else None,
            "notes": self.notes + [f"skipped {reason}" for reason in reasons if self.parts],
            "skipped": None if self.parts else next(iter(reasons), "it is empty."),
        }
        return Product.of(tables, common | facts)


def read_file(path: Path, shown: str, options: ReadOptions, read: Callable[[Table], Part]) -> Reading[Part]:
    """Call `read` on each table in the file. Raise InputError for any that is data but unreadable."""
    reading: Reading[Part] = Reading()
    with (
        scratch_folder() as folder,
        closing(_connect(folder)) as database,
        _as_input_error(shown),
    ):
        try:
            path.open("rb").close()
        except OSError as error:
            raise UnreadableError(f"it cannot be opened ({error.strerror}). Check the path.") from None
        for member in Unpacker(path, folder, options.sheet).members():
            inner = member.inner_name
            with _as_input_error(f"{shown} ({inner})" if inner else shown):
                try:
                    table, part = _read_member(database, member, options, folder, read)
                except NotDataError as why:
                    reading.skipped.append((member, why))
                    continue
            reading.parts.append(part)
            reading.dropped.update(table.dropped)
            reading.notes += [f"{inner}: {note}" if inner else note for note in table.notes]
    return reading


def require_rows(table: Table) -> None:
    """Refuse a table that has no rows, or whose rows mostly do not fit its header."""
    malformed = table.dropped[MALFORMED]
    if not malformed and any(column.sample for column in table.columns):
        return
    rows = table.count()
    if malformed > rows:
        raise UnreadableError(
            f"most rows do not fit the header: {table.notes[-1]} Put quotes round values that contain the "
            "delimiter, or name the right one with --delimiter."
        )
    if not rows:
        raise EmptyError("it has a header but no rows.")


def _read_member(
    database: duckdb.DuckDBPyConnection,
    member: Member,
    options: ReadOptions,
    scratch: Path,
    read: Callable[[Table], Part],
) -> tuple[Table, Part]:
    if member.is_parquet:
        table = open_parquet(database, member, options, scratch)
        return table, read(table)
    if member.path.stat().st_size and member.names[-1].lower().endswith((".parquet", ".pq")):
        raise UnreadableError("it is not a Parquet file, whatever its name. Fetch it again, or rename it.")
    try:
        try:
            table = open_text(database, member, options, scratch, thorough=False)
            return table, read(table)
        except (duckdb.InvalidInputException, duckdb.ConversionException):
            # After the sampled rows, the file has another encoding, other line ends or malformed rows.
            table = open_text(database, member, options, scratch, thorough=True)
            return table, read(table)
    except UnreadableError as error:
        if isinstance(error, NotDataError) or not _is_prose(member):
            raise
        raise NotDataError(str(error)) from None


def _is_prose(member: Member) -> bool:
    """Whether this is a page of notes beside the data: not named as a table, and with few digits."""
    if re.search(r"(?i)\.[ct]sv\b", member.names[-1]):
        return False
    with member.path.open("rb") as file:
        start = file.read(2**16).replace(b"\0", b"")
    return len(re.findall(rb"\d", start)) < 0.15 * len(start)


def _connect(scratch: Path) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(
        config={
            "threads": min(os.cpu_count() or 1, _MOST_THREADS),
            "temp_directory": str(scratch / "spill"),
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
    )
    database.execute("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET enable_progress_bar = false")
    return database


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InputError(f"{name}: {error}") from None
    except duckdb.OutOfMemoryException:
        raise InputError(
            f"{name}: it has too many distinct values to sum up. Split it into smaller files."
        ) from None
    except (duckdb.BinderException, duckdb.ParserException, duckdb.InterruptException):
        raise  # These mean a bug in our SQL or an interrupt, and not a bad file.
    except duckdb.Error as error:
        if "No space left" in str(error):
            raise OSError(errno.ENOSPC, "No space left for temporary files") from None
        cause = str(error).splitlines()[0][:200]
        raise InputError(f"{name}: it cannot be read ({cause}). Fetch or export it again.") from None
