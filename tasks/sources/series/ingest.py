"""Read one file of time series, wide or long, into each node's readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.errors import UnreadableError
from graphtide.tasks.io.tables.labels import MISSING, identifier
from graphtide.tasks.io.tables.numbers import Numbers
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import Reading, read_file, require_rows
from graphtide.tasks.io.tables.table import Table, literal
from graphtide.tasks.io.tables.times import NO_TIME, drop_untimed
from graphtide.tasks.sources.series.clock import Clock
from graphtide.tasks.sources.series.layout import Layout, find_layout
from graphtide.tasks.sources.series.tables import LINES, MAX_CELLS, READINGS, RUNS
from graphtide.tasks.sources.spans import TICKS
from gsp_core.linalg import Array

NO_VALUE, NO_NODE = "no value", "no node"
# Text is turned into numbers this many cells at a time.
_BATCH = 2_000_000


@dataclass(frozen=True, eq=False)
class Part:
    """One table: its usable lines, and for each node the lines and the values of its readings."""

    lines: pa.Table
    nodes: dict[str, tuple[NDArray[np.int32], Array]]
    file: str | None
    is_dated: bool
    is_long: bool


def ingest(path: Path, shown: str, options: ReadOptions) -> Product:
    """Return LINES, RUNS and READINGS."""
    reading = read_file(path, shown, options, read_table)
    if len({part.is_dated for part in reading.parts}) > 1:
        raise InputError(
            f"{shown}: some of its tables have times, and others plain steps. Give one kind, or use --sheet."
        )
    return product_of(reading)


def product_of(reading: Reading[Part]) -> Product:
    lines = pa.concat_tables([part.lines for part in reading.parts] or [LINES.schema.empty_table()])
    runs, numbers, values, start = [], [], [], 0
    for part in reading.parts:
        for node, (own_lines, own_values) in part.nodes.items():
            runs.append({"node": node, "file": part.file, "readings": len(own_lines)})
            numbers.append(own_lines + np.int32(start) if start else own_lines)
            values.append(own_values)
        start += len(part.lines)
    readings = {
        "line": pa.chunked_array(numbers, pa.int32()),
        "value": pa.chunked_array(values, pa.float64()),
    }
    tables: dict[TableSpec, pa.Table] = {
        LINES: lines,
        RUNS: pa.Table.from_pylist(runs, RUNS.schema),
        READINGS: pa.table(readings),
    }
    is_dated = any(part.is_dated for part in reading.parts)
    ends = list(pc.min_max(lines["tick"]).as_py().values()) if is_dated and len(lines) else []
    days = pd.Series(np.array(ends, dtype="datetime64[us]"))
    is_long = all(part.is_long for part in reading.parts)
    return reading.product(tables, len(lines), days, is_dated=is_dated, is_long=is_long)


def read_table(table: Table) -> Part:
    require_rows(table)
    table.database.execute("SET preserve_insertion_order = true")
    layout = find_layout(table)
    clock = layout.clock
    if (cells := table.count() * len(layout.values)) > MAX_CELLS:
        raise UnreadableError(
            f"it holds {cells:,} readings, and the limit is {MAX_CELLS:,}. "
            "Keep fewer nodes or a shorter period, or average over longer steps."
        )
    if clock.columns:
        table.record_meanings(**{"time" if clock.is_dated else "step": clock.columns[0]})
    lines, nodes = _read_long(table, layout) if layout.keys else _read_wide(table, layout)
    name = PurePosixPath(table.member.names[-1]).name
    file = name if table.member.is_sheet else PurePosixPath(name.removesuffix(".gz")).stem
    is_alone = not layout.keys and len(nodes) == 1
    return Part(lines, nodes, file if is_alone else None, clock.is_dated, bool(layout.keys))


def _read_wide(table: Table, layout: Layout) -> tuple[pa.Table, dict[str, tuple[NDArray[np.int32], Array]]]:
    _check_nodes(len(layout.values), "Keep fewer columns.")
    table.meanings["nodes"] = counted(len(layout.values), "column")
    cells = (f"CAST({one.sql} AS DOUBLE)" if one.is_number else one.text for one in layout.values)
    named = ", ".join(f"{cell} AS {one.sql}" for cell, one in zip(cells, layout.values, strict=True))
    rows, is_timed = _timed_rows(table, layout.clock, named)
    columns = dict(_as_numbers(table, layout, rows))
    has_value = np.zeros(len(rows), dtype=bool)
    for values in columns.values():
        has_value |= np.isfinite(values)
    table.drop(NO_VALUE, int((is_timed & ~has_value).sum()))
    usable = is_timed & has_value
    lines, nodes = np.cumsum(usable, dtype=np.int32) - np.int32(1), {}
    rows = rows.select(LINES.schema.names)
    for column in layout.values:
        values = columns.pop(column.sql)
        present = usable & np.isfinite(values)
        nodes[identifier(column.name) if identifier(column.name) not in nodes else column.name] = (
            lines[present],
            values[present],
        )
    return rows.filter(usable), nodes


def _as_numbers(table: Table, layout: Layout, rows: pa.Table) -> Iterator[tuple[str, Array]]:
    """Columns of text are stacked first, since DuckDB plans the conversion of each column slowly."""
    yield from ((one.sql, rows[one.sql].to_numpy()) for one in layout.values if one.is_number)
    texts = [one for one in layout.values if not one.is_number]
    number = Numbers(table, texts).of_text("cell")
    blank = f"cell IS NULL OR lower(trim(cell)) IN ({', '.join(map(literal, sorted(MISSING)))})"
    size = max(1, _BATCH // max(len(rows), 1))
    unread: dict[str, int] = {}
    for batch in (texts[first : first + size] for first in range(0, len(texts), size)):
        stacked = pa.chunked_array([chunk for one in batch for chunk in rows[one.sql].chunks], pa.string())
        table.database.register("cells", pa.table({"cell": stacked}))
        found = table.database.sql(
            f"SELECT {number} AS value, CASE WHEN value IS NULL THEN NOT ({blank}) ELSE false END AS unread "
            "FROM cells"
        ).to_arrow_table()
        values, faults = (found[name].to_numpy().reshape(len(batch), -1) for name in ("value", "unread"))
        unread |= {one.name: int(row.sum()) for one, row in zip(batch, faults, strict=True) if row.any()}
        yield from zip((one.sql for one in batch), values, strict=True)
    if unread:
        table.notes.append(
            f"took as missing {counted(sum(unread.values()), 'cell')} without a number, in {listed(unread)}."
        )


def _read_long(table: Table, layout: Layout) -> tuple[pa.Table, dict[str, tuple[NDArray[np.int32], Array]]]:
    (value,) = layout.values
    table.meanings["node"] = " / ".join(repr(column.name) for column in layout.keys)
    table.record_meanings(value=value)
    node = " || ' / ' || ".join(f"coalesce({column.text}, '')" for column in layout.keys)
    cells = f"{node} AS node, {Numbers(table, [value]).of(value)} AS value"
    rows, is_timed = _timed_rows(table, layout.clock, cells)
    spellings = pc.unique(rows["node"])
    spelled = [identifier(text) for text in spellings.to_pylist()]
    names = sorted(set(spelled) - {""})
    _check_nodes(
        len(names), f"Keep fewer, or name another column than {layout.keys[0].name!r} with --node-column."
    )
    codes = pd.Index(names).get_indexer(spelled).astype(np.int16)[pc.index_in(rows["node"], spellings)]
    values = rows["value"].to_numpy()
    rows = rows.select(LINES.schema.names)
    table.drop(NO_NODE, int((is_timed & (codes < 0)).sum()))
    table.drop(NO_VALUE, int((is_timed & (codes >= 0) & np.isnan(values)).sum()))
    usable = is_timed & (codes >= 0) & ~np.isnan(values)
    if not usable.all():
        rows, codes, values = rows.filter(usable), codes[usable], values[usable]
    order = np.argsort(codes, kind="stable").astype(np.int32)
    groups = np.split(order, np.bincount(codes, minlength=len(names)).cumsum())
    return rows, {name: (lines, values[lines]) for name, lines in zip(names, groups, strict=False)}


def _timed_rows(table: Table, clock: Clock, cells: str) -> tuple[pa.Table, NDArray[np.bool_]]:
    """Every row's tick, offset and `cells`, and which rows have a tick."""
    rows = table.database.sql(
        f"""SELECT CAST({clock.tick or "NULL"} AS BIGINT) AS tick,
            coalesce(CAST({clock.offset} AS FLOAT), 'nan'::FLOAT) AS "offset", {cells} FROM {table.rows}"""
    ).to_arrow_table()
    if clock.tick is None:
        rows = rows.set_column(0, "tick", pa.array(np.arange(len(rows)) * TICKS))
    untimed = rows["tick"].null_count
    if clock.times:
        drop_untimed(table, clock.times, untimed, len(rows))
    elif 2 * untimed > len(rows):
        raise UnreadableError(
            f"{untimed:,} of {len(rows):,} rows have no readable time or step in the column "
            f"{clock.columns[0].name!r}. Name another with --time-column."
        )
    else:
        table.drop(NO_TIME, untimed)
    return rows, pc.is_valid(rows["tick"]).to_numpy()


def _check_nodes(count: int, way_out: str) -> None:
    if count > limits.MAX_NODES:
        raise UnreadableError(f"it has {count:,} nodes, and the limit is {limits.MAX_NODES:,}. {way_out}")
