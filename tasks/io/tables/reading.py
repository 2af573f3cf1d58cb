"""Read every table in a file with a source's reader, and keep account of the rows."""

import errno
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, TypeVar

import duckdb
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.scratch import scratch_folder
from graphtide.tasks.io.tables import json_records
from graphtide.tasks.io.tables.containers import Member, Unpacker
from graphtide.tasks.io.tables.database import connect
from graphtide.tasks.io.tables.errors import (
    EmptyError,
    IrregularError,
    NotDataError,
    UndecidedError,
    UnreadableError,
)
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.io.tables.json_lines import is_json_lines
from graphtide.tasks.io.tables.ledger import day_span
from graphtide.tasks.io.tables.opening import open_json_lines, open_parquet, open_text
from graphtide.tasks.io.tables.options import FileOptions, ReadOptions
from graphtide.tasks.io.tables.partitions import split_partition
from graphtide.tasks.io.tables.siblings import Conventions
from graphtide.tasks.io.tables.table import MALFORMED, Table
from graphtide.tasks.io.tables.text import OTHER_JSON

Part = TypeVar("Part")


@dataclass
class Reading(Generic[Part]):
    """What one file gave: a part for each table that was read, and the reason for each that was not."""

    parts: list[Part] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    """Each part's name inside the file, which is empty for a plain file."""
    meanings: list[dict[str, str]] = field(default_factory=list)
    conventions: Conventions = field(default_factory=Conventions)
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    skipped: list[tuple[Member, NotDataError]] = field(default_factory=list)

    def record(self, kept: int, days: pd.Series | None = None) -> FileRecord:
        """The file's record, given the number of rows that were `kept` and their `days`."""
        reasons = [
            f"{member.inner_name}: {why}" if member.inner_name else str(why) for member, why in self.skipped
        ]
        first, last = day_span(days)
        return FileRecord(
            rows_read=int(kept) + self.dropped.total(),
            dropped=dict(sorted(self.dropped.items())),
            first=first,
            last=last,
            notes=self.notes + [f"skipped {reason}" for reason in reasons if self.parts],
            skipped=None if self.parts else next(iter(reasons), "it is empty."),
            parts=self.names,
            columns=[tuple(meanings.items()) for meanings in self.meanings],
            conventions=self.conventions,
        )


def read_file(
    path: Path, shown: str, options: ReadOptions, read: Callable[[Table], Part], *, of_series: bool = False
) -> Reading[Part]:
    """Call `read` on each table in the file. Raise InputError for any that is data but unreadable.

    A file `of_series` may also be a JSON document, hold several tables, or have times for column names.
    """
    reading: Reading[Part] = Reading()

    def read_in_context(table: Table) -> tuple[Table, Part]:
        table.conventions = reading.conventions
        if isinstance(options, FileOptions):
            in_folders = split_partition(table.member.inner_name)[1]
            table.add_partition(options.partition + in_folders + table.member.partition)
        return table, read(table)

    with scratch_folder() as folder, _as_input_error(shown):
        try:
            path.open("rb").close()
        except OSError as error:
            raise UnreadableError(f"it cannot be opened ({error.strerror}). Check the path.") from None
        for member in Unpacker(path, folder, options.sheet).members():
            inner = member.inner_name
            with (
                _as_input_error(f"{shown} ({inner})" if inner else shown),
                closing(connect(member, folder)) as database,
            ):
                try:
                    table, part = _read_member(database, member, options, folder, read_in_context, of_series)
                except UnreadableError as why:
                    if isinstance(why, UndecidedError) and getattr(options, "can_wait", False):
                        reading.conventions.is_waiting = True
                    elif isinstance(why, NotDataError):
                        reading.skipped.append((member, why))
                    elif _is_prose(member):
                        reading.skipped.append((member, NotDataError(str(why))))
                    else:
                        raise
                    continue
            reading.parts.append(part)
            reading.names.append(inner)
            if table.meanings not in reading.meanings:
                reading.meanings.append(table.meanings)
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
    of_series: bool,
) -> Part:
    if member.is_parquet:
        return read(open_parquet(database, member, options, scratch))
    if member.path.stat().st_size and member.names[-1].lower().endswith((".parquet", ".pq")):
        raise UnreadableError("it is not a Parquet file, whatever its name. Fetch it again, or rename it.")
    if is_json_lines(member):
        return read(open_json_lines(database, member, options, scratch))
    if of_series and not member.is_sheet and json_records.is_json(member.path):
        json_records.write_as_lines(member.path, options.encoding, lines := scratch / "records")
        as_utf8 = options.model_copy(update={"encoding": None})
        return read(open_json_lines(database, replace(member, path=lines), as_utf8, scratch))
    if member.path.stat().st_size and member.names[-1].lower().endswith(".json"):
        raise NotDataError(OTHER_JSON)  # It may be one line that is too long to look at, as a map often is.
    try:
        return read(open_text(database, member, options, scratch, thorough=False, of_series=of_series))
    except (duckdb.InvalidInputException, duckdb.ConversionException, IrregularError):
        # After the sampled rows, the file has another encoding, other line ends or malformed rows.
        return read(open_text(database, member, options, scratch, thorough=True, of_series=of_series))


def _is_prose(member: Member) -> bool:
    """Whether this is a page of notes beside the data: not named as a table, and with few digits."""
    if member.is_parquet or re.search(r"(?i)\.([ct]sv|parquet|pq|jsonl|ndjson)\b", member.names[-1]):
        return False
    with member.path.open("rb") as file:
        start = file.read(2**16).replace(b"\0", b"")
    return not start.startswith(b"{") and len(re.findall(rb"\d", start)) < 0.15 * len(start)


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InputError(f"{name}: {error}") from None
    except duckdb.OutOfMemoryException:
        raise InputError(
            f"{name}: it has too many distinct values to aggregate in memory. Split it into smaller files."
        ) from None
    except (duckdb.BinderException, duckdb.ParserException, duckdb.InterruptException):
        raise  # These mean a bug in our SQL or an interrupt, and not a bad file.
    except duckdb.Error as error:
        if "No space left" in str(error):
            raise OSError(errno.ENOSPC, "No space left for temporary files") from None
        if own := re.search("its column .* holds binary data.*", str(error)):
            raise InputError(f"{name}: {own[0]}") from None
        cause = str(error).splitlines()[0][:200]
        raise InputError(f"{name}: it cannot be read ({cause}). Fetch or export it again.") from None
