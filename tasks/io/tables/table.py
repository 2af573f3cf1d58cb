"""One table, open in DuckDB. Its columns are c0, c1 and so on, so that no user's text becomes SQL."""

import glob
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.words import flag_of, listed
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.containers import Member
from graphtide.tasks.io.tables.errors import EmptyError, UnreadableError
from graphtide.tasks.io.tables.header import Header
from graphtide.tasks.io.tables.labels import tidy
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.text import TextFile
from graphtide.tasks.io.tables.vocabulary import column_key

MALFORMED = "wrong number of fields"
_MEGABYTES = 384


def literal(text: str) -> str:
    """`text` as an SQL string."""
    return "'" + text.replace("\0", "").replace("'", "''") + "'"


@dataclass(frozen=True)
class Column:
    """A column, with its first values that are not blank. `type` is text in all but Parquet files."""

    position: int
    name: str
    sample: tuple[str, ...]
    type: pa.DataType = field(default_factory=pa.string)

    @property
    def sql(self) -> str:
        return f"c{self.position}"

    @property
    def text(self) -> str:
        return self.sql if self.type == pa.string() else f"CAST({self.sql} AS VARCHAR)"

    @cached_property
    def key(self) -> str:
        return column_key(self.name)

    @property
    def is_number(self) -> bool:
        return (
            pa.types.is_integer(self.type)
            or pa.types.is_floating(self.type)
            or pa.types.is_decimal(self.type)
        )


@dataclass
class Table:
    """`rows` is SQL for the data rows. Readers add to `dropped`, `notes` and `meanings` as they go."""

    database: duckdb.DuckDBPyConnection
    member: Member
    options: ReadOptions
    header: Header
    columns: list[Column]
    rows: str
    delimiter: str = ","
    rows_and_blanks: str | None = None
    """Where set, `rows` with any rows of bare delimiters. It is quicker, as unused columns stay unread."""
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    meanings: dict[str, str] = field(default_factory=dict)

    def query(self, sql: str) -> pd.DataFrame:
        return self.database.sql(sql).to_arrow_table().to_pandas()

    def as_text(self) -> pd.DataFrame:
        """The whole table under its own column names. For small tables only."""
        cells = ", ".join(f"coalesce(trim({column.text}), '') AS {column.sql}" for column in self.columns)
        return self.query(f"SELECT {cells} FROM {self.rows}").set_axis(self.header.names, axis=1)

    def restrict(self, rows: str) -> None:
        self.rows, self.rows_and_blanks = rows, None

    def count_blanks(self) -> int:
        if self.rows_and_blanks is None:
            return 0
        return self.values(f"SELECT count(*) FROM {self.rows_and_blanks}")[0] - self.count()

    def count(self) -> int:
        return self.values(f"SELECT count(*) FROM {self.rows}")[0]

    def values(self, sql: str) -> list:
        return [row[0] for row in self.database.execute(sql).fetchall()]

    def find(self, names: Sequence[str], option: str | None = None) -> Column | None:
        """The column that `option` names, if it is set, or else the one with the earliest of `names`."""
        if option and (given := getattr(self.options, option)):
            exact = [column for column in self.columns if column.name == tidy(given)]
            alike = [column for column in self.columns if column.key == column_key(given)]
            if not (exact or alike):
                raise UnreadableError(f"it has no column {given!r} ({flag_of(option)}). {self.describe()}")
            return (exact or alike)[0]
        found = self.find_all(names)
        twins = [column for column in found if column.key == found[0].key and column.sample]
        if len({column.sample for column in twins}) > 1:
            way_out = f"Name one with {flag_of(option)}, or rename" if option else "Rename"
            names = listed(repr(column.name) for column in twins)
            raise UnreadableError(
                f"the columns {names} have the same meaning but differ. {way_out} the others."
            )
        return next(iter(twins or found), None)

    def find_all(self, names: Sequence[str]) -> list[Column]:
        rank = {name: rank for rank, name in reversed(list(enumerate(names)))}
        return sorted((column for column in self.columns if column.key in rank), key=lambda c: rank[c.key])

    def describe(self) -> str:
        names = listed((column.name[:40] or "(no name)" for column in self.columns), 12)
        is_guessed = not names.isascii() and any("--encoding" in note for note in self.notes)
        return f"Its columns are: {names}." + (
            " If they look garbled, give --encoding." if is_guessed else ""
        )

    def record_meanings(self, **columns: Column | None) -> None:
        """Record what columns were read as, for `inspect`."""
        self.meanings |= {meaning: repr(column.name) for meaning, column in columns.items() if column}

    def drop(self, reason: str, rows: int) -> None:
        if rows:
            self.dropped[reason] += int(rows)


def _allow_memory(database: duckdb.DuckDBPyConnection, columns: int) -> None:
    """Larger aggregates spill to disk, but the buffers of a wide table's columns cannot."""
    database.execute(f"SET memory_limit = '{_MEGABYTES + columns // 2}MB'")


def open_text(
    database: duckdb.DuckDBPyConnection, member: Member, options: ReadOptions, scratch: Path, thorough: bool
) -> Table:
    """Open the file where it is if it starts plainly. Otherwise, or if `thorough`, open a tidy copy."""
    file = TextFile(member.path, options, is_sheet=member.is_sheet, thorough=thorough)
    columns = [
        Column(
            position,
            name,
            tuple(filter(None, (row[position].strip() for row in file.head if row[position:]))),
        )
        for position, name in enumerate(file.header.names)
    ]
    _allow_memory(database, len(columns))
    malformed, line = 0, None
    if file.is_plain:
        path, delimiter = _plain_name(member.path, scratch), file.delimiter
    else:
        path, delimiter = scratch / "tidy", ","
        malformed, line = file.write_tidy(path)
    types = ", ".join(f"{column.sql}: 'VARCHAR'" for column in columns)
    rows = f"""read_csv(
        {literal(glob.escape(str(path)))}, columns = {{{types}}}, delim = {literal(delimiter)}, header = true,
        quote = '"', escape = '"', auto_detect = false, strict_mode = true, hive_partitioning = false,
        compression = 'none', max_line_size = {4 * limits.MAX_LINE_LENGTH}, buffer_size = {8 * 2**20})"""
    table = Table(database, member, options, file.header, columns, rows, file.delimiter, notes=file.notes)
    if file.is_plain:
        table.restrict(
            f"(FROM {rows} WHERE coalesce({', '.join(column.sql for column in columns)}) IS NOT NULL)"
        )
        table.rows_and_blanks = rows
    if malformed:
        table.drop(MALFORMED, malformed)
        table.notes.append(
            f"line {line:,} is the first that does not have the header's {len(columns)} fields."
        )
    return table


def open_parquet(
    database: duckdb.DuckDBPyConnection, member: Member, options: ReadOptions, scratch: Path
) -> Table:
    try:
        with member.path.open("rb") as file:
            schema = pq.read_schema(file)
    except (pa.ArrowException, OSError):
        raise UnreadableError("the Parquet file is damaged or cut short. Fetch or export it again.") from None
    if not schema.names:
        raise EmptyError("it is empty.")
    if len(schema) > limits.MAX_COLUMNS:
        raise UnreadableError(
            f"it has more than {limits.MAX_COLUMNS:,} columns, which is the limit. Keep fewer."
        )
    path = literal(glob.escape(str(_plain_name(member.path, scratch))))
    _allow_memory(database, len(schema))
    aliases = ", ".join(f"c{position}" for position in range(len(schema)))
    rows = (
        f"(FROM read_parquet({path}, hive_partitioning = false, binary_as_string = true) AS file({aliases}))"
    )
    sampled = max(20, min(1_000, 200_000 // len(schema)))
    head = database.execute(f"SELECT CAST(COLUMNS(*) AS VARCHAR) FROM {rows} LIMIT {sampled}").fetchall()
    header = _parquet_header(schema.names)
    columns = [
        Column(position, name, tuple(row[position] for row in head if row[position]), kind)
        for position, (name, kind) in enumerate(zip(header.names, schema.types, strict=True))
    ]
    return Table(database, member, options, header, columns, rows)


def _parquet_header(names: Sequence[str]) -> Header:
    """pandas stores two levels of column names as `('Close', 'AAPL')`. Such pairs become `Close AAPL`."""
    return Header(tuple(tidy(re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", name)) for name in names))


def _plain_name(path: Path, scratch: Path) -> Path:
    """A link to the file, since DuckDB cannot open every name that a file system allows."""
    link = scratch / "link"
    link.unlink(missing_ok=True)
    try:
        link.symlink_to(path.resolve())
    except OSError:
        return path.resolve()
    return link
