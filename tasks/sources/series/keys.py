"""Find the columns that name a row's node: those that, with the time, make each row unique."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from graphtide.tasks.io.tables.table import Column, Table
from graphtide.tasks.sources.series.clock import Clock, evenness
from graphtide.tasks.sources.series.columns import (
    NODE_NAMES,
    VALUE_NAMES,
    coordinates,
    holds_numbers,
    holds_quantities,
    holds_times,
    is_named_flag,
    is_named_id,
    whole_numbers,
)

# All rows of this many times show what tells the rows of one time apart.
_SAMPLED_TIMES = 50
# It is quicker to take all rows of a table this short than to choose among them.
_FEW_ROWS = 2_000
# Times repeat if they have this many rows on average. A few repeated rows in a wide table stay below it.
_REPEATS = 1.5
# Rows count as unique at this share, which allows for corrections and for the hour that a clock repeats.
_UNIQUE = 0.9
# So many numbers, from 0 or 1 on, may as well be the hours, half-hours or quarter-hours of a day.
_PARTS_OF_A_DAY = (24, 48, 96)


class Evidence:
    """What a table's rows show about its other `columns`, if `time` is taken as the time."""

    def __init__(self, table: Table, time: Sequence[Column], columns: Sequence[Column]) -> None:
        self._table, self.columns = table, columns
        self._time = time[0].sql if len(time) == 1 else f"concat_ws(' ', {', '.join(c.text for c in time)})"
        self.rows, timed, times = table.database.execute(
            f"SELECT count(*), count(time), count(DISTINCT time) "
            f"FROM (SELECT {self._time} AS time FROM {table.rows})"
        ).fetchall()[0]
        self.times_repeat = times < _UNIQUE * timed

    @cached_property
    def _sample(self) -> dict[str, np.ndarray]:
        """All rows of some times, which a checksum spreads over the table's start. Cells are numbered."""
        table, time = self._table, self._time
        head = f"SELECT DISTINCT * FROM (SELECT {time} AS time FROM {table.rows} LIMIT 100000)"
        some = f"FROM ({head}) ORDER BY md5(CAST(time AS VARCHAR)) LIMIT {_SAMPLED_TIMES}"
        cells = "".join(f", {column.text} AS {column.sql}" for column in self.columns)
        chosen = f"IN ({some})" if self.rows > _FEW_ROWS else "IS NOT NULL"
        found = table.database.sql(
            f"SELECT {time} AS time{cells} FROM {table.rows} WHERE {time} {chosen}"
        ).to_arrow_table()
        coded = (
            column.combine_chunks().dictionary_encode(null_encoding="encode") for column in found.columns
        )
        return dict(zip(found.column_names, (one.indices.to_numpy() for one in coded), strict=True))

    def _groups(self, columns: Sequence[Column], *, by_time: bool = True) -> np.ndarray:
        """Each row's number among the distinct combinations of these columns."""
        numbers = np.zeros(len(self._sample["time"]), dtype=np.int64)
        for name in ["time"] * by_time + [column.sql for column in columns]:
            numbers = pd.factorize(numbers * len(numbers) + self._sample[name])[0]
        return numbers

    def count(self, columns: Sequence[Column], *, by_time: bool = True) -> int:
        return int(self._groups(columns, by_time=by_time).max(initial=-1)) + 1

    def is_unique(self, keys: Sequence[Column]) -> bool:
        return not self.times_repeat or self.count(keys) >= _UNIQUE * len(self._sample["time"])

    def splits(self, keys: Sequence[Column], column: Column) -> bool:
        """Whether, for some node that `keys` name, the column tells several rows apart at most times."""
        nodes = self._groups(keys, by_time=False)
        before, after = (
            np.bincount(nodes[np.unique(self._groups(own), return_index=True)[1]])
            for own in (keys, [*keys, column])
        )
        return bool(((after >= _REPEATS * before) & (before >= min(3, self.count([])))).any())

    def numbers_rows(self, column: Column) -> bool:
        """Whether no value comes twice, though there are several times."""
        return self.count([]) > 1 and self.count([column], by_time=False) == len(self._sample["time"])

    def is_panel(self, keys: Sequence[Column]) -> bool:
        """Whether the nodes come again from time to time, as the values of a column of readings do not."""
        return 4 * self.count(keys, by_time=False) <= len(self._sample["time"])

    def is_balanced(self, keys: Sequence[Column]) -> bool:
        """Whether at least half of the nodes have a row at the average time."""
        return self.count(keys, by_time=False) * self.count([]) <= 2 * len(self._sample["time"])

    def telling_apart(self, keys: Sequence[Column]) -> Column | None:
        """The column that would make the rows unique, where `keys` do not."""
        if self.is_unique(keys):
            return None
        spare = [one for one in self.columns if one not in keys and self.is_unique([*keys, one])]
        fitting = [one for one in spare if holds_times(one) or self.is_balanced([*keys, one])]
        return min(fitting, key=lambda column: self.count([column], by_time=False), default=None)


@dataclass(frozen=True)
class Labels:
    """The columns that could name nodes, in order of preference: by name, words, numbers, coordinates."""

    named: list[Column]
    texts: list[Column]
    ids: list[Column]
    place: list[Column]

    @classmethod
    def among(cls, table: Table, columns: Sequence[Column]) -> "Labels":
        texts: list[Column] = []
        ids: list[Column] = []
        place = [one for one in coordinates(table) if one in columns]
        for column in (one for one in columns if one not in place):
            if holds_numbers(column):
                ids += [column] if whole_numbers(column) and column.key not in VALUE_NAMES else []
            elif not holds_times(column):
                (ids if holds_quantities(column) else texts).append(column)
        named = [column for column in table.find_all(NODE_NAMES) if column in texts or column in ids]
        texts, ids = ([one for one in own if one not in named] for own in (texts, ids))
        return cls(named, texts, ids, place)


def keys_of_repeated_times(evidence: Evidence, labels: Labels, numeric: int, is_melted: bool) -> list[Column]:
    """The columns that tell the rows of one time apart. One of the `numeric` columns must stay a value."""
    keys: list[Column] = []
    if not evidence.times_repeat:
        return keys
    worded = [*labels.named, *labels.texts]
    if is_melted:
        # A row of a transposed table may have many labels, and lack some, as a country lacks a province.
        most = max((len(column.sample) for column in worded), default=0)
        whole = [column for column in worded if len(column.sample) == most]
        alone = [column for column in whole if evidence.count([column]) == evidence.count(worded)]
        worded = alone[:1] or [*whole, *(column for column in worded if column not in whole)]
    for column in worded:
        if evidence.splits(keys, column) and not evidence.numbers_rows(column):
            keys.append(column)
    numeric -= sum(map(holds_numbers, keys))
    if not evidence.is_unique(keys):
        keys += _numbered_keys(evidence, keys, labels.ids, numeric)
    placed = [*keys, *labels.place]
    if not evidence.is_unique(keys) and evidence.is_unique(placed) and evidence.is_panel(placed):
        return placed  # The points of a grid have no other names.
    # A remark such as a status splits rows too, but is not needed, and changes within a node.
    for column in keys[:-1]:
        others = [key for key in keys if key is not column]
        is_needed = evidence.count(others) < evidence.count(keys)
        if not is_needed and evidence.count(others, by_time=False) < evidence.count(keys, by_time=False):
            keys = others
    return keys


def _numbered_keys(evidence: Evidence, keys: list[Column], ids: list[Column], numeric: int) -> list[Column]:
    """Numbers may be readings, so they name nodes only on stronger evidence than words need."""
    ids = [one for one in ids if not evidence.numbers_rows(one)]
    ids = [one for one in ids if is_named_id(one) or evidence.is_panel([*keys, one])]
    ids.sort(key=lambda one: (-evidence.count([*keys, one]), evidence.count([one], by_time=False)))
    chosen: list[Column] = []
    for column in ids:
        if numeric - len(chosen) < 2 or evidence.is_unique([*keys, *chosen]):
            break
        is_first = not keys and not chosen
        may_be_hours = evidence.count([column], by_time=False) in _PARTS_OF_A_DAY and not is_named_id(column)
        if evidence.splits([*keys, *chosen], column) and (is_first or not may_be_hours):
            chosen.append(column)
    is_complete = evidence.is_unique([*keys, *chosen])
    if len(chosen) == 1 and not keys and (is_complete or numeric == 2 or is_named_id(chosen[0])):
        return chosen
    return chosen if is_complete and evidence.is_balanced([*keys, *chosen]) else []


def key_of_distinct_times(table: Table, clock: Clock, labels: Labels, has_one_value: bool) -> Column | None:
    """No time repeats: readings are unevenly timed, the file holds one node, or it is wide with remarks."""
    for column in labels.named:
        spellings = len(set(column.sample))
        is_row_id = spellings == len(column.sample) and column.key == "id"
        if not is_row_id and (has_one_value or (not holds_numbers(column) and spellings > 1)):
            return column
    if not has_one_value:
        return None
    constant_ids = [one for one in labels.ids if is_named_id(one) and len(set(one.sample)) == 1]
    for column in (*constant_ids, *labels.texts):
        if not is_named_flag(column) and (
            len(set(column.sample)) == 1 or _names_series(table, clock, column)
        ):
            return column
    return None


def _names_series(table: Table, clock: Clock, column: Column) -> bool:
    """Whether rows of one label make a series. Those of a remark make even steps less even."""
    rows = table.query(f"SELECT {clock.tick} AS tick, {column.text} AS label FROM {table.rows} LIMIT 5000")
    rows = rows.dropna(subset="tick").drop_duplicates().sort_values("tick")
    together = evenness(np.diff(rows["tick"].unique()))
    apart = evenness(rows.groupby("label", dropna=False)["tick"].diff().dropna().to_numpy())
    takes_turns = (rows["label"] != rows["label"].shift()).mean() > 0.5
    return together < _UNIQUE or (apart >= _UNIQUE and bool(takes_turns))
