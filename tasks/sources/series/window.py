"""Clean the assembled series, and pair each step, as output, with the step before, as input."""

from collections.abc import Sequence

import numpy as np

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import WindowRecord
from graphtide.tasks.sources.lagged import Timeline, lagged_product
from graphtide.tasks.sources.series.records import SeriesData
from graphtide.tasks.sources.series.tables import Grid, grid_of
from graphtide.tasks.sources.spans import TICKS
from graphtide.tasks.sources.time_axis import names_of
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.choices import Method


def window(assembled: Product[SeriesData], windows: WindowSettings, method: Method) -> Product[WindowRecord]:
    if chosen := sorted(windows.model_dump(exclude_none=True)):
        raise InputError(
            f"windows.{chosen[0]} does not apply to series, whose input is always the step before. Remove it."
        )
    grid, record = grid_of(assembled), assembled.record
    timeline = Timeline.of(
        names_of(grid.ticks, grid.is_dated),
        grid.steps,
        grid.ticks,
        record.step,
        skips_weekends=record.skips_weekends,
    )
    return lagged_product(
        grid.values,
        grid.nodes,
        timeline,
        cycle=record.cycle,
        averaged=record.averaged,
        breaks=_rows_of(record.breaks, grid),
    )


def _rows_of(names: Sequence[str], grid: Grid) -> list[int]:
    """The first row at or after each of these times or steps."""
    if grid.is_dated:
        ticks = np.array(names, dtype="datetime64[us]").astype(np.int64)
    else:
        ticks = np.rint(np.array(names, dtype=float) * TICKS).astype(np.int64)
    return grid.ticks.searchsorted(ticks).tolist()
