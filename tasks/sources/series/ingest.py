"""Read one file of time series into runs of readings. What the nodes are called is settled in assemble."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.words import counted
from graphtide.tasks.io.tables import limits
from graphtide.tasks.io.tables.errors import IrregularError, UnreadableError
from graphtide.tasks.io.tables.labels import identifier
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import Reading, read_file, require_rows
from graphtide.tasks.io.tables.table import Table
from graphtide.tasks.io.tables.times import NO_TIME, drop_untimed
from graphtide.tasks.sources.series.cells import Cells, read_cells
from graphtide.tasks.sources.series.columns import holds_times
from graphtide.tasks.sources.series.description import common
from graphtide.tasks.sources.series.layout import Layout, find_layout
from graphtide.tasks.sources.series.records import SeparatingColumn, SeriesFile
from graphtide.tasks.sources.series.tables import LINES, NO_NODE, NO_VALUE, READINGS, RUNS, check_cells
from graphtide.tasks.sources.spans import TICKS
from gsp_core.linalg import Array

# It joins a row's keys in SQL, and no name holds it once it is tidied.
_GAP = "\x1f"


@dataclass(frozen=True, eq=False)
class Run:
    """The readings of one series in one table. The other fields are those of RUNS."""

    lines: NDArray[np.int32]
    values: Array
    node: str
    measure: str | None = None
    rest: str | None = None
    suffix: str = ""
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """One table: its usable lines, and its runs. `file` is its name inside the file, if it has one."""

    lines: pa.Table
    runs: list[Run]
    file: str | None
    layout: Layout


def ingest(path: Path, shown: str, options: ReadOptions) -> Product[SeriesFile]:
    """Return LINES, RUNS and READINGS."""
    reading = read_file(path, shown, options, read_table, of_series=True)
    if len({part.layout.clock.is_dated for part in reading.parts}) > 1:
        raise InputError(
            f"{shown}: some of its tables have times, and others plain steps. Give one kind, or use --sheet."
        )
    return _product(reading, options)


def _product(reading: Reading[Part], options: ReadOptions) -> Product[SeriesFile]:
    lines = pa.concat_tables([part.lines for part in reading.parts] or [LINES.schema.empty_table()])
    runs, numbers, values, start = [], [], [], 0
    has_value = np.zeros(len(lines), dtype=bool)
    for part in reading.parts:
        labels = json.dumps(part.layout.constants)
        for run in part.runs:
            runs.append({**vars(run), "file": part.file, "labels": labels, "readings": len(run.lines)})
            numbers.append(run.lines + np.int32(start) if start else run.lines)
            values.append(run.values)
            has_value[numbers[-1][~np.isnan(run.values)]] = True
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
    layouts = [part.layout for part in reading.parts]
    is_dated = any(layout.clock.is_dated for layout in layouts)
    ticks = lines["tick"].to_numpy()[has_value]
    days = pd.Series(
        np.array([ticks.min(), ticks.max()] if is_dated and len(ticks) else [], "datetime64[us]")
    )
    apart = next((layout.apart for layout in layouts if layout.apart), None)
    record = SeriesFile(
        **vars(reading.record(len(lines), days)),
        is_dated=is_dated,
        is_long=all(layout.keys and layout.description.layout == "long" for layout in layouts),
        read=common(layout.description for layout in layouts).settings(),
        given=options.model_dump(
            include={"layout", "node_column", "value_column", "missing", "counters", "hold"}
        ),
        binary=[name for layout in layouts for name in layout.binary],
        separating=SeparatingColumn(apart.name, holds_times(apart)) if apart else None,
    )
    return Product.of(tables, record)


def read_table(table: Table) -> Part:
    require_rows(table)
    table.database.execute("SET preserve_insertion_order = true")
    is_in_place = table.rows_and_blanks is not None
    layout = find_layout(table)
    check_cells(layout.rows * len(layout.values))
    _record_meanings(table, layout)
    rows, is_timed = _timed_rows(table, layout, is_in_place)
    lines, runs = (_read_keyed if layout.keys else _read_wide)(table, layout, rows, is_timed)
    if table.settings.get("decimal"):
        layout = replace(layout, description=replace(layout.description, decimal="comma"))
    inner = table.member.inner_name
    if inner and not table.member.is_sheet:
        inner = str(PurePosixPath(inner.removesuffix(".gz")).with_suffix(""))
    return Part(lines, runs, inner or None, layout)


def _record_meanings(table: Table, layout: Layout) -> None:
    described = layout.description
    roles = {
        "time" if layout.clock.is_dated else "step": described.time_column,
        "node": described.node_column,
        "value": described.value_column,
    }
    table.meanings |= {role: " / ".join(map(repr, names)) for role, names in roles.items() if names}
    if described.layout == "wide":
        table.meanings["nodes"] = counted(len(layout.values), "column")


def _read_wide(
    table: Table, layout: Layout, rows: pa.Table, is_timed: NDArray[np.bool_]
) -> tuple[pa.Table, list[Run]]:
    _check_nodes(len(layout.values), "Keep fewer with --columns.")
    columns = dict(read_cells(table, layout.values, rows))
    has_value = np.zeros(len(rows), dtype=bool)
    for cells in columns.values():
        has_value |= np.isfinite(cells.values)
    table.drop(NO_VALUE, int((is_timed & ~has_value).sum()))
    usable = is_timed & has_value
    lines, runs = np.cumsum(usable, dtype=np.int32) - np.int32(1), []
    rows = rows.select(LINES.schema.names)
    lat, lon = next(iter(_positions(table, layout).values()), (None, None))
    # `7.0` is the id 7, unless the table has a column 7 as well.
    ids = [identifier(column.name) for column in layout.values]
    uses = Counter(ids)
    for column, name in zip(layout.values, ids, strict=True):
        cells = columns.pop(column)
        node = name if uses[name] == 1 else column.name
        for suffix, own in _by_suffix(cells, np.flatnonzero(usable & np.isfinite(cells.values))):
            runs.append(Run(lines[own], cells.values[own], node, suffix=suffix, lat=lat, lon=lon))
    return rows.filter(usable), runs


def _read_keyed(
    table: Table, layout: Layout, rows: pa.Table, is_timed: NDArray[np.bool_]
) -> tuple[pa.Table, list[Run]]:
    """A row without a number stays, as NaN: it says that the reading is unknown, which no absent row does."""
    spellings = pc.unique(rows["node"])
    # Without a layout, the later columns of --node-column may only be alternatives to the first.
    certain = 1 if table.options.node_column and not table.options.layout else len(layout.keys)
    spelled = {text: _names(text, certain) for text in spellings.to_pylist()}
    names = sorted(set(spelled.values()) - {("", "")})
    _check_nodes(
        len(names) * len(layout.values),
        f"Keep fewer, or name another column than {layout.keys[0].name!r} with --node-column.",
    )
    numbers = {name: number for number, name in enumerate(names)}
    of_spelling = np.array([numbers.get(name, -1) for name in spelled.values()], dtype=np.int16)
    codes = of_spelling[pc.index_in(rows["node"], spellings)]
    table.drop(NO_NODE, int((is_timed & (codes < 0)).sum()))
    usable = is_timed & (codes >= 0)
    if not usable.all():
        rows, codes = rows.filter(usable), codes[usable]
    order = np.argsort(codes, kind="stable").astype(np.int32)
    groups = np.split(order, np.bincount(codes, minlength=len(names)).cumsum())
    places = {spelled[text]: place for text, place in sorted(_positions(table, layout).items())}
    runs = []
    for column, cells in sorted(
        read_cells(table, layout.values, rows), key=lambda pair: layout.values.index(pair[0])
    ):
        for (node, rest), group in zip(names, groups, strict=False):
            lat, lon = places.get((node, rest), (None, None))
            for suffix, lines in _by_suffix(cells, group):
                values = cells.values[lines]
                values[np.isinf(values)] = np.nan
                runs.append(Run(lines, values, node, column.name, rest or None, suffix, lat, lon))
    return rows.select(LINES.schema.names), runs


def _names(joined: str, certain: int) -> tuple[str, str]:
    """The name that the first keys give, and the one that the others add."""
    parts = [identifier(part) for part in joined.split(_GAP)]
    return " / ".join(filter(None, parts[:certain])), " / ".join(filter(None, parts[certain:]))


def _by_suffix(cells: Cells, rows: NDArray[np.integer]) -> Iterator[tuple[str, NDArray]]:
    if cells.suffix is None or not len(rows):
        yield "", rows
        return
    own = cells.suffix[rows]
    yield from ((cells.suffixes[code], rows[own == code]) for code in np.unique(own))


def _node(layout: Layout) -> str:
    return " || chr(31) || ".join(f"coalesce({column.text}, '')" for column in layout.keys) or "''"


def _positions(table: Table, layout: Layout) -> dict[str, tuple[float, float]]:
    """Where each spelling of a node is, for those that stay in one place on the globe."""
    if not layout.position:
        return {}
    lat, lon = (f"TRY_CAST(replace({column.text}, ',', '.') AS DOUBLE)" for column in layout.position)
    places = f"SELECT {_node(layout)} AS node, {lat} AS lat, {lon} AS lon FROM {table.rows}"
    found = table.database.execute(
        f"""SELECT node, min(lat), min(lon) FROM ({places}) WHERE abs(lat) <= 90 AND abs(lon) <= 180
        GROUP BY node HAVING min(lat) = max(lat) AND min(lon) = max(lon) AND (min(lat), min(lon)) <> (0, 0)"""
    ).fetchall()
    return {node: (lat, lon) for node, lat, lon in found}


def _timed_rows(table: Table, layout: Layout, is_in_place: bool) -> tuple[pa.Table, NDArray[np.bool_]]:
    """Every row's tick, offset, node and values, and which rows have a tick."""
    clock = layout.clock
    cells = [f"{f'CAST({c.sql} AS DOUBLE)' if c.is_number else c.text} AS {c.sql}" for c in layout.values]
    cells += [f"{_node(layout)} AS node"] if layout.keys else []

    def rows_with(tick: str | None) -> pa.Table:
        return table.database.sql(
            f"""SELECT CAST({tick or "NULL"} AS BIGINT) AS tick,
                coalesce(CAST({clock.offset} AS FLOAT), 'nan'::FLOAT) AS "offset", {", ".join(cells)}
                FROM {table.rows}"""
        ).to_arrow_table()

    rows = rows_with(clock.plain) if clock.plain and table.member.is_small else None
    if rows is None or rows["tick"].null_count:
        rows = rows_with(clock.tick)
    if clock.tick is None:
        rows = rows.set_column(0, "tick", pa.array(np.arange(len(rows)) * TICKS))
    untimed = rows["tick"].null_count
    if untimed and is_in_place:
        cells_of_untimed = rows[layout.values[0].sql].filter(pc.is_null(rows["tick"]))
        if pc.any(pc.match_substring_regex(cells_of_untimed, r"^\s*\pL")).as_py():
            raise IrregularError  # A row of words may be the header of another table.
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
