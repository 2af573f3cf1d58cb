"""One table, open in DuckDB. Its columns are c0, c1 and so on, so that no user's text becomes SQL."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import duckdb
import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.words import flag_of, listed
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.containers import Member
from graphtide.tasks.io.tables.date_shapes import has_clock, looks_like_date
from graphtide.tasks.io.tables.errors import UndecidedError, UnreadableError
from graphtide.tasks.io.tables.header import Header
from graphtide.tasks.io.tables.labels import tidy
from graphtide.tasks.io.tables.names import Name, parse_name
from graphtide.tasks.io.tables.options import FILE, FileOptions, ReadOptions
from graphtide.tasks.io.tables.partitions import Partition
from graphtide.tasks.io.tables.siblings import Conventions
from graphtide.tasks.io.tables.vocabulary import column_key

MALFORMED = "wrong number of fields"
OTHER_TABLE = "in another table"
_JUDGED_VALUES = 25


def binary_fault(name: str) -> str:
    return f"its column {name!r} holds binary data, which cannot be read. Export it as text or as numbers."


def literal(text: str) -> str:
    """`text` as an SQL string."""
    return "'" + text.replace("\0", "").replace("'", "''") + "'"


@dataclass(frozen=True, eq=False)
class Column:
    """A column, with its first values that are not blank. `type` is text in all but Parquet files."""

    position: int
    name: str
    sample: tuple[str, ...]
    type: pa.DataType = field(default_factory=pa.string)
    is_partition: bool = False
    """Whether its one value comes from a folder's name or a table's log, and not from the file."""
    is_binary: bool = False
    """Whether it holds bytes that are no text. It has no sample, and a query that reads it fails."""

    @property
    def sql(self) -> str:
        return f"c{self.position}"

    @property
    def text(self) -> str:
        return self.sql if self.type == pa.string() else f"CAST({self.sql} AS VARCHAR)"

    @cached_property
    def key(self) -> str:
        return column_key(self.name)

    @cached_property
    def words(self) -> Name:
        return parse_name(self.name)

    @cached_property
    def is_dated(self) -> bool:
        return self.mostly(looks_like_date)

    @cached_property
    def has_clock(self) -> bool:
        return any(has_clock(text) for text in set(self.sample) if len(text) > len("2024-01-31"))

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether most of the first values pass the test."""
        sample = self.sample[:_JUDGED_VALUES]
        return 2 * sum(bool(test(text)) for text in sample) > len(sample)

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
    conventions: Conventions = field(default_factory=Conventions)
    settings: dict[str, str | int] = field(default_factory=dict)
    """What was worked out about the file's header, dates and numbers, as the options that would say it."""
    _derived: int = 0

    def query(self, sql: str) -> pd.DataFrame:
        return self.database.sql(sql).to_arrow_table().to_pandas()

    def as_text(self) -> pd.DataFrame:
        """The whole table under its own column names. For small tables only."""
        cells = ", ".join(
            f"coalesce(trim({'NULL::VARCHAR' if column.is_binary else column.text}), '') AS {column.sql}"
            for column in self.columns
        )
        return self.query(f"SELECT {cells} FROM {self.rows}").set_axis(self.header.names, axis=1)

    def restrict(self, rows: str) -> None:
        self.rows, self.rows_and_blanks = rows, None

    def rewrite(self, column: Column, sql: str, sample: Sequence[str]) -> None:
        """Replace a column's values by the text that `sql` gives."""
        self.restrict(f"(SELECT * REPLACE ({sql} AS {column.sql}) FROM {self.rows})")
        self.columns[self.columns.index(column)] = replace(column, sample=tuple(sample), type=pa.string())

    def derive(self, name: str, sql: str, sample: Sequence[str] = ()) -> Column:
        """A further column of text, which `rows` has from now on and `columns` does not."""
        self._derived += 1
        column = Column(2 * limits.MAX_COLUMNS + self._derived, name, tuple(sample))
        self.restrict(f"(SELECT *, {sql} AS {column.sql} FROM {self.rows})")
        return column

    def count_blanks(self) -> int:
        if self.rows_and_blanks is None:
            return 0
        return self.values(f"SELECT count(*) FROM {self.rows_and_blanks}")[0] - self.count()

    def count(self) -> int:
        return self.values(f"SELECT count(*) FROM {self.rows}")[0]

    def values(self, sql: str) -> list:
        return [row[0] for row in self.database.execute(sql).fetchall()]

    def add_partition(self, partition: Partition) -> None:
        """Add the columns that the file does not have itself."""
        own, rows = {column.key for column in self.columns}, max(len(c.sample) for c in self.columns)
        cells = []
        for name, value in dict(partition).items():
            if column_key(name) not in own:
                sample = (value,) * rows if value else ()
                self.columns.append(
                    column := Column(len(self.columns), tidy(name), sample, is_partition=True)
                )
                cells.append(f"CAST({literal(value) if value else 'NULL'} AS VARCHAR) AS {column.sql}")
        if cells:
            self.header = replace(self.header, names=tuple(column.name for column in self.columns))
            self.restrict(f"(SELECT *, {', '.join(cells)} FROM {self.rows})")

    def given(self, option: str) -> list[Column]:
        """The columns that an option names. There may be none only if another file of the run has one."""
        names = [name for name in self.listed_names(option) if name != FILE]
        found = list(dict.fromkeys(filter(None, map(self.named, names))))
        if binary := next((column for column in found if column.is_binary), None):
            raise UnreadableError(binary_fault(binary.name))
        if found:
            self.conventions.shown.add((option, "present"))
        elif names:
            lacking = f"it has no column {','.join(names)!r} ({flag_of(option)})"
            self._answer(option, None, f"{lacking}. {self.describe()}")
            self.note(f"{lacking}, so that option was not applied to it.")
        return found

    def listed_names(self, option: str) -> list[str]:
        """The names in a column option. A comma joins two of them, unless it is part of a column's name."""
        text = getattr(self.options, option)
        pieces, names = text.split(",") if text else [], []
        known = {column.name for column in self.columns if "," in column.name} if pieces[1:] else ()
        while pieces:
            sizes = range(len(pieces) if known else 1, 1, -1)
            size = next((size for size in sizes if tidy(",".join(pieces[:size])) in known), 1)
            names.append(",".join(pieces[:size]).strip())
            del pieces[:size]
        return list(filter(None, names))

    def named(self, name: str) -> Column | None:
        """The column of exactly this name, or else of a position such as `@1`, or else of a like name."""
        exact = tidy(name)
        matches = [column for column in self.columns if column.name == exact]
        if not matches and re.fullmatch(r"@\d+", exact):
            return next((column for column in self.columns if column.position + 1 == int(exact[1:])), None)
        like = (column for column in self.columns if column.key == column_key(name))
        return next(chain(matches, like), None)

    def find(self, names: Sequence[str], option: str | None = None) -> Column | None:
        """The column that `option` names, if there is one, or else the one with the earliest of `names`."""
        if option and (given := self.given(option)):
            return given[0]
        ranked = self._ranked(names)
        twins = [column for rank, column in ranked if rank == ranked[0][0] and column.sample]
        return self.only(twins, option) or next((column for _, column in ranked), None)

    def only(self, columns: Sequence[Column], option: str | None) -> Column | None:
        """The first of equally good candidates. Refuse if their values differ."""
        if len({column.sample for column in columns}) > 1:
            way_out = f"Name one with {flag_of(option)}, or rename" if option else "Rename"
            names = listed(repr(column.name) for column in columns)
            raise UnreadableError(
                f"the columns {names} have the same meaning but differ. {way_out} the others."
            )
        return next(iter(columns), None)

    def find_all(self, names: Sequence[str]) -> list[Column]:
        """The columns that have one of the names, with or without words that add nothing, best first."""
        return [column for _, column in self._ranked(names)]

    def _ranked(self, names: Sequence[str]) -> list[tuple[tuple[int, bool], Column]]:
        rank = {name: rank for rank, name in reversed(list(enumerate(names)))}
        ranked = [
            ((rank[column.key if column.key in rank else column.words.core], column.key not in rank), column)
            for column in self.columns
            if column.key in rank or (column.words.core in rank and len(column.words.core) > 1)
        ]
        return sorted(ranked, key=lambda pair: pair[0])

    def show(self, convention: str, value: str) -> None:
        """Record what the table's values prove, for files with the same header."""
        self.conventions.shown.add((self._question(convention), value))

    def settle(self, convention: str, assumed: str | None = None, doubt: str = "") -> str:
        """What files with the same header prove, or else what is `assumed`. Raise `doubt` if neither."""
        answer = self._answer(self._question(convention), assumed, doubt)
        if answer != assumed:
            self.note(f"its {convention} ({answer}) was taken from other files with the same header.")
        return answer

    def _question(self, convention: str) -> str:
        header = repr([self.delimiter, sorted(c.key for c in self.columns if not c.is_partition)])
        return f"{convention} {hashlib.sha256(header.encode()).hexdigest()[:16]}"

    def _answer(self, question: str, assumed: str | None, doubt: str) -> str:
        if self.conventions.assumed.setdefault(question, assumed) != assumed:
            self.conventions.assumed[question] = None  # Another table of the file assumed otherwise.
        settled = dict(self.options.settled) if isinstance(self.options, FileOptions) else {}
        if (answer := settled.get(question, assumed)) is None:
            raise UndecidedError(doubt)
        return answer

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_choice(self, column: Column, meaning: str, option: str) -> None:
        """Say what was chosen, where the column's name alone did not settle it."""
        self.note(f"{column.name!r} was read as {meaning}. {flag_of(option)} names another column.")

    def describe(self) -> str:
        names = listed(
            ((one.name[:40] or "(no name)") + " (binary)" * one.is_binary for one in self.columns), 12
        )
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
