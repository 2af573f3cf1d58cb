"""Put the readings of all files on one grid of steps."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.io.urls import redact
from graphtide.tasks.io.zones.read import match_zones, read_zones
from graphtide.tasks.sources.series.options import SeriesOptions
from graphtide.tasks.sources.series.readings import Readings
from graphtide.tasks.sources.series.tables import GRID, MAX_CELLS, STEPS
from graphtide.tasks.sources.spans import Span
from graphtide.tasks.sources.time_axis import place, usual_step
from gsp_core.linalg import Array

# A step up to this many times the readings' own interval is still their schedule, and not a coarser one.
_NATIVE = 1.5
_DEFAULTS = SeriesOptions()


def assemble(
    pieces: Sequence[tuple[str, Product]],
    period: Period,
    options: SeriesOptions = _DEFAULTS,
    zone_file: Path | None = None,
) -> Product:
    """Return STEPS, GRID and PLACES, with an account of every raw row. `zone_file` holds the positions."""
    ledger = Ledger(pieces)
    readings = Readings(pieces, ledger, period)
    readings.drop_missing_codes()
    readings.check_clashes(may_average=options.step is not None)
    step, is_native = _step(readings, options, ledger)
    codes, times = pd.factorize(readings.ticks[readings.in_period], sort=True)
    axis = place(times, step, is_native=is_native)
    if (cells := len(axis.steps) * len(readings.nodes)) > MAX_CELLS:
        raise InputError(
            f"{listed(sorted(ledger.paths), 3)}: {len(axis.steps):,} steps of {step} at "
            f"{len(readings.nodes):,} nodes make {cells:,} values, and the limit is {MAX_CELLS:,}. "
            "Give a longer --step, or a shorter period with --start or --last-days."
        )
    row_of_line = np.zeros(len(readings.ticks), dtype=np.int32)
    row_of_line[readings.in_period] = axis.rows.astype(np.int32)[codes]
    del codes

    grid, averaged = np.empty((len(readings.nodes), len(axis.steps))), 0
    for series, (lines, values) in zip(grid, readings.nodes.values(), strict=True):
        rows = row_of_line[lines]
        counts = np.bincount(rows, minlength=len(series))
        series[:] = np.where(counts > 0, np.bincount(rows, values / counts[rows], len(series)), np.nan)
        averaged += int(counts[counts > 1].sum())
    zeros = _restore_zeros(grid) if all(ledger.facts("is_long")) else 0
    if zeros:
        ledger.warnings.append(
            f"The values look like counts whose zeros have no row, so {counted(zeros, 'absent value')} "
            "became 0. If they are unknown instead, give a wide table with empty cells."
        )
    tables = {
        STEPS: pa.table({"step": axis.steps, "tick": axis.ticks}),
        GRID: pa.table({"value": grid.ravel()}),
        PLACES: _places(list(readings.nodes), zone_file, options, ledger),
    }
    return ledger.product(
        tables,
        pd.Series(times[[0, -1]].astype("datetime64[us]")) if readings.is_dated else None,
        step=asdict(step),
        skips_weekends=axis.skips_weekends,
        averaged=averaged,
        cycle=options.cycle,
    )


def _step(readings: Readings, options: SeriesOptions, ledger: Ledger) -> tuple[Span, bool]:
    """The step, and whether it is the readings' own interval."""
    files = listed(sorted(ledger.paths), 3)
    own_times = (readings.ticks[lines] for lines, _ in readings.nodes.values())
    usual = usual_step(
        (times[np.diff(times, prepend=times[:1] - 1) > 0] for times in own_times), readings.is_dated
    )
    if usual is None:
        raise InputError(
            f"{files}: no node has readings at two different times. Give a longer period, or check the "
            "columns with `graphtide inspect`."
        )
    if options.step is None:
        return usual, True
    step = Span.parse(options.step)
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
    return step, step.seconds <= _NATIVE * usual.seconds


def _restore_zeros(grid: Array) -> int:
    """Fill in the zeros that a GROUP BY leaves out, and count them.

    The sign of those is whole numbers among which 0 never occurs, though 1 is the commonest of all.
    """
    tally = np.zeros(1)
    for series in grid:
        values = series[~np.isnan(series)]
        if (values < 1).any() or (values % 1).any():
            return 0
        # Values too large to be the commonest count share the tally's slot 0, which is not compared.
        tally = tally + np.bincount(np.where(values < 1000, values, 0).astype(np.intp), minlength=1000)
    if not tally[1] > tally[2:].max():
        return 0
    absent = np.isnan(grid)
    grid[absent] = 0
    return int(absent.sum())


def _places(nodes: list[str], file: Path | None, options: SeriesOptions, ledger: Ledger) -> pd.DataFrame:
    places = pd.DataFrame({"node": nodes, "label": nodes, "lat": np.nan, "lon": np.nan})
    if file is None:
        return places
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
