"""Settings for reading files. Most are needed only where a file is ambiguous."""

import codecs
from typing import ClassVar, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from graphtide.tasks.common.settings import Settings
from graphtide.tasks.io.tables.partitions import Partition

# In a column option, this stands for the name of the file or the sheet. `@3` is the third column.
FILE = "@file"


class ReadOptions(Settings):
    """How to read the input files. Whatever is not set is worked out from each file.

    A column option may list several names, joined by commas, and applies to the files that have one of them.
    """

    searches_for_header: ClassVar[bool] = True

    layout: Literal["wide", "long", "transposed"] | None = None
    """How series are laid out: a column for each node (wide), a row for each reading (long), or a column for
    each time (transposed). With it, every file must have all the time, node and value columns named."""

    skip_rows: int | None = Field(default=None, ge=0)
    """The number of lines to skip at the top of a text file or a sheet, blank ones included."""

    header_rows: int | None = Field(default=None, ge=0, le=50)
    """The number of rows that name the columns and their units. With 0, columns are named 1, 2 and so on."""

    time_column: str | None = None
    """The column that holds the time, the day or the step, or its parts, as in year,week. Any column option
    may list several names, and @1 is the first column."""

    node_column: str | None = None
    """The column that holds the zone, the ticker, the sensor or the node. For series, several may name it
    together, and @file is the file's name."""

    lat_column: str | None = None
    """The column that holds a pickup's latitude."""

    lon_column: str | None = None
    """The column that holds a pickup's longitude."""

    count_column: str | None = None
    """The column that holds the number of pickups, in a table of counts; `none` if each row is one trip."""

    value_column: str | None = None
    """The column that holds the readings, in a long table of series. Each of several gives its own nodes."""

    columns: str | None = None
    """The only columns of a table of series that hold readings, as names or globs joined by commas."""

    ignore_columns: str | None = None
    """The columns of a table of series to leave out, as names or globs joined by commas."""

    missing: str | None = None
    """The codes that stand for a missing reading in series, such as -200, joined by commas; or `none`."""

    counters: str | None = None
    """The series that are running totals and may reset, as names or globs joined by commas; or `none`."""

    hold: str | None = None
    """The series whose values last until their next row, as names or globs joined by commas; or `none`."""

    input_column: str | None = None
    """The column that holds the opening price, or a signal's input."""

    output_column: str | None = None
    """The column that holds the closing price, or a signal's output."""

    date_format: str | None = None
    """How dates are written: day-first, month-first, or a strptime pattern such as %d/%m/%Y %H:%M."""

    local_timezone: str | None = None
    """The time zone of the city or exchange, such as Europe/Lisbon. Times with an offset move to it."""

    data_timezone: str | None = None
    """The time zone of times without an offset, such as UTC, where that is not the local one."""

    encoding: str | None = None
    """The encoding of text files, such as cp1251."""

    delimiter: str | None = None
    """The character between the fields of text files, or `tab`."""

    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of numbers in text."""

    sheet: str | None = None
    """The one sheet of a workbook to read. By default every sheet that holds such data is read."""

    company: str | None = None
    """Keep one company's trips: uber, lyft, via, juno, or values of the company column, joined by commas."""

    drop_duplicates: bool = False
    """Count identical trips in a file once. Off by default: with no trip id, real trips can look alike."""

    @field_validator(
        *(f"{role}_column" for role in ("time", "node", "lat", "lon", "count", "value", "input", "output")),
        *("columns", "ignore_columns", "counters", "hold"),
        mode="before",
    )
    @classmethod
    def _joined(cls, names: object) -> object:
        is_list = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
        return ",".join(names) if is_list else names  # type: ignore[arg-type]

    @field_validator("missing", mode="before")
    @classmethod
    def _codes(cls, codes: object) -> object:
        if isinstance(codes, list | tuple):
            return ",".join(map(str, codes)) or "none"
        return str(codes) if isinstance(codes, int | float) else codes

    def column_names(self, option: str) -> list[str]:
        """The names that a column option lists. The whole text comes first, as a name may have a comma."""
        given = getattr(self, option) or ""
        return list(dict.fromkeys(filter(None, (name.strip() for name in (given, *given.split(","))))))

    @field_validator("local_timezone", "data_timezone")
    @classmethod
    def _known_timezone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Lisbon") from None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding; use a name such as cp1252") from None
        return codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter in ("tab", "\\t"):
            return "\t"
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
            raise ValueError("give one character, or the word tab")
        return delimiter

    @field_validator("date_format")
    @classmethod
    def _order_or_pattern(cls, pattern: str | None) -> str | None:
        if pattern is not None and pattern not in ("day-first", "month-first") and "%" not in pattern:
            raise ValueError("give day-first, month-first, or a strptime pattern such as %d/%m/%Y %H:%M")
        return pattern


class FileOptions(ReadOptions):
    """The user's options, and what one file's place in its data set adds to them."""

    partition: Partition = ()
    """Columns that the file's folders or its table's log hold for it."""

    settled: tuple[tuple[str, str], ...] = ()
    """Answers that the other files give to this file's open questions."""

    can_wait: bool = False
    """Whether an open question is reported in the result, for other files to settle, instead of raised."""


class FirstRowHeader(ReadOptions):
    """For tables of words, in which a search for the header could take a row such as `LOW,Retail` for it."""

    searches_for_header: ClassVar[bool] = False
