"""Put the readings of all files on one grid of steps."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.tables.options import FILE
from graphtide.tasks.io.urls import redact
from graphtide.tasks.sources.series import meaning
from graphtide.tasks.sources.series.clashes import check_clashes
from graphtide.tasks.sources.series.description import Description
from graphtide.tasks.sources.series.holding import fill_held
from graphtide.tasks.sources.series.naming import COLUMNS
from graphtide.tasks.sources.series.options import SeriesOptions
from graphtide.tasks.sources.series.readings import Readings
from graphtide.tasks.sources.series.records import SeriesData, SeriesFile
from graphtide.tasks.sources.series.tables import GRID, MAX_CELLS, STEPS
from graphtide.tasks.sources.spans import Span
from graphtide.tasks.sources.time_axis import Axis, Ticks, place, usual_step, without_gaps
from gsp_core.linalg import Array

# A step up to this many times the readings' own interval is still their schedule, and not a coarser one.
_NATIVE = 1.5
_DEFAULTS = SeriesOptions()


def assemble(
    pieces: Sequence[tuple[str, Product[SeriesFile]]],
    period: Period,
    options: SeriesOptions = _DEFAULTS,
    zone_file: Path | None = None,
) -> Product[SeriesData]:
    """Return STEPS, GRID and PLACES, with an account of every raw row. `zone_file` holds the positions."""
    ledger = Ledger(pieces)
    readings = Readings(pieces, ledger, period)
    missing = meaning.drop_missing_codes(readings)
    own_times = (readings.ticks[lines] for lines, _ in readings.nodes.values())
    usual = usual_step(
        (times[np.diff(times, prepend=times[:1] - 1) > 0] for times in own_times), readings.is_dated
    )
    check_clashes(readings, usual, has_step=options.step is not None)
    usual, step = _steps(usual, readings, options)
    used = readings.ticks[readings.used]
    days = pd.Series(np.array([used.min(), used.max()], "datetime64[us]")) if readings.is_dated else None
    del used
    counters = meaning.difference_counters(readings, usual)
    held, hold = meaning.held_nodes(readings)
    axis, grid, averaged = _on_grid(readings, step, held, is_native=step.seconds <= _NATIVE * usual.seconds)
    _describe(readings, Description(missing=missing, counters=counters, hold=hold))
    tables = {
        STEPS: pa.table({"step": axis.steps, "tick": axis.ticks}),
        GRID: pa.table({"value": grid.ravel()}),
        PLACES: _places(readings, zone_file, options),
    }
    record = SeriesData(
        **vars(ledger.record(days)),
        step=step,
        skips_weekends=axis.skips_weekends,
        averaged=averaged,
        cycle=options.cycle,
    )
    return Product.of(tables, record, ledger.all_warnings())


def _on_grid(readings: Readings, step: Span, held: list[str], *, is_native: bool) -> tuple[Axis, Array, int]:
    """The steps, the N x T values, and the number of readings that were averaged with others."""
    ledger = readings.ledger
    has_reading = np.zeros(len(readings.ticks), dtype=bool)
    for lines, _ in readings.nodes.values():
        has_reading[lines] = True
    if not has_reading.any():
        raise InputError(f"{listed(sorted(ledger.paths), 3)}: its counters never rise. Check --counters.")
    codes, times = pd.factorize(readings.ticks[has_reading], sort=True)
    axis = place(times, step, is_native=is_native)
    steps = int(np.ptp(axis.steps)) + 1 if held else len(axis.steps)
    if (cells := steps * len(readings.nodes)) > MAX_CELLS:
        raise InputError(
            f"{listed(sorted(ledger.paths), 3)}: {steps:,} steps of {step} at "
            f"{len(readings.nodes):,} nodes make {cells:,} values, and the limit is {MAX_CELLS:,}. "
            "Give a longer --step, or a shorter period with --start or --last-days."
        )
    if held:
        axis = without_gaps(axis, step)
    row_of_line = np.zeros(len(readings.ticks), dtype=np.int32)
    row_of_line[has_reading] = axis.rows.astype(np.int32)[codes]
    del codes

    grid, averaged = np.empty((len(readings.nodes), steps)), 0
    for series, (node, (lines, values)) in zip(grid, readings.nodes.items(), strict=True):
        rows = row_of_line[lines]
        counts = np.bincount(rows, minlength=len(series))
        series[:] = np.where(counts > 0, np.bincount(rows, values / counts[rows], len(series)), np.nan)
        averaged += int(counts[counts > 1].sum())
        if node in held:
            ends = readings.ticks[readings.unknown[node]]
            order = np.argsort(np.append(readings.ticks[lines], ends), kind="stable")
            rows = np.maximum.accumulate(np.append(rows, np.searchsorted(axis.ticks, ends))[order])
            changes = np.append(values, np.full(len(ends), np.nan))[order]
            fill_held(series, rows, changes, readings.before.get(node, np.nan))
    if not held and all(file.is_long for file in ledger.files) and _are_counts_without_zeros(grid):
        _restore_zeros(grid, readings, times, axis)
    return axis, grid, averaged


def _describe(readings: Readings, shared: Description) -> None:
    """Record for each file the options that would read it as it was read."""
    ledger, by = readings.ledger, readings.naming.by
    if by:
        label = {FILE: "their files", COLUMNS: "their columns of values"}.get(by, f"the column {by!r}")
        ledger.warnings.append(f"The nodes were named after {label}. --node-column names them otherwise.")
    described: dict[str, dict[str, Any]] = {}
    for piece, own in enumerate(file.read for file in ledger.files):
        if own and (key := repr(own)) not in described:
            read = replace(shared, **{name: getattr(Description.of(own), name) for name in own})
            if by == COLUMNS:
                read = replace(read, layout="wide", node_column=(), value_column=())
            elif by:
                keys = (by,) if readings.naming.is_lone else (by, *read.node_column)
                ignored = tuple(name for name in read.ignore_columns if name != by)
                read = replace(read, node_column=keys, ignore_columns=ignored)
            described[key] = read.settings()
        if own:
            ledger.read_as[piece] = described[repr(own)]


def _steps(usual: Span | None, readings: Readings, options: SeriesOptions) -> tuple[Span, Span]:
    """The readings' own interval, and the step."""
    files = listed(sorted(readings.ledger.paths), 3)
    if usual is None:
        raise InputError(
            f"{files}: no node has readings at two different times. Give a longer period, or check the "
            "columns with `graphtide inspect`."
        )
    if options.step is None:
        return usual, usual
    step = Span.parse(options.step)
    if step.unit == "steps" and usual.unit == "months" and usual.amount % 12 == 0 and step.amount % 1 == 0:
        step = Span(12 * step.amount, "months")  # A number of years.
    if (step.unit == "steps") == readings.is_dated:
        has, way_out = (
            ("times", "a unit, as in 5min") if readings.is_dated else ("plain steps", "a bare number")
        )
        raise InputError(f"{files}: it has {has}, so --step {options.step} does not fit. Give {way_out}.")
    if step.seconds * _NATIVE < usual.seconds:
        raise InputError(
            f"{files}: readings come about {usual} apart, so most steps of {step} would be empty. "
            "Give a longer --step, or none."
        )
    return usual, step


def _are_counts_without_zeros(grid: Array) -> bool:
    """Whether all are whole numbers among which 0 never occurs, though 1 is the commonest of all."""
    tally = np.zeros(1)
    for series in grid:
        values = series[~np.isnan(series)]
        if (values < 1).any() or (values % 1).any():
            return False
        # Values too large to be the commonest count share the tally's slot 0, which is not compared.
        tally = tally + np.bincount(np.where(values < 1000, values, 0).astype(np.intp), minlength=1000)
    return bool(tally[1] > tally[2:].max())


def _restore_zeros(grid: Array, readings: Readings, times: Ticks, axis: Axis) -> None:
    """Fill in the zeros that a GROUP BY leaves out. A row that is there, but has no number, is no zero."""
    zeros = 0
    for series, lines in zip(grid, readings.unknown.values(), strict=True):
        is_absent, unknown = np.isnan(series), readings.ticks[lines]
        is_absent[axis.rows[np.searchsorted(times, unknown[np.isin(unknown, times)])]] = False
        series[is_absent] = 0
        zeros += int(is_absent.sum())
    if zeros:
        readings.ledger.warnings.append(
            f"The values look like counts whose zeros have no row, so {counted(zeros, 'absent value')} "
            "became 0. If they are unknown instead, give them rows with empty values."
        )


def _places(readings: Readings, file: Path | None, options: SeriesOptions) -> pd.DataFrame:
    nodes, ledger = list(readings.nodes), readings.ledger
    own = readings.places.reindex(nodes)
    places = pd.DataFrame(
        {"node": nodes, "label": nodes, "lat": own["lat"].to_numpy(), "lon": own["lon"].to_numpy()}
    )
    if file is None:
        return places
    from graphtide.tasks.io.zones.read import match_zones, read_zones  # This loads the map libraries.

    shown = redact(options.positions or file.name)
    known = read_zones(file, shown)
    ledger.warnings += known.attrs.get("warnings", ())
    matches = match_zones(nodes, known)
    if not matches:
        raise InputError(
            f"{shown} names none of the nodes. It has {listed(known['node'], 3)}, and the series have "
            f"{listed(nodes, 3)}. Use the same names in both."
        )
    found = known.set_index("node").reindex([matches.get(node) for node in nodes])
    places["lat"], places["lon"] = found["lat"].to_numpy(), found["lon"].to_numpy()
    # The reader labels a place that has no name by its id, and a numbered one as a zone.
    labels, ids = found["label"], found.index.astype(str)
    is_named = (labels.notna() & (labels != ids) & (labels != "Zone " + ids)).to_numpy()
    places["label"] = np.where(is_named, found["label"], places["node"])
    if unplaced := places["node"][places["lat"].isna()].tolist():
        ledger.warnings.append(f"{shown} has no position for {listed(unplaced)}.")
    return places
