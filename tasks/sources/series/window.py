"""Clean the assembled series, and make each step the output of the step before."""

import numpy as np

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.sources.lagged import Timeline, lagged_product
from graphtide.tasks.sources.series.tables import TICKS, grid_of, names_of
from graphtide.tasks.sources.spans import Span
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.choices import Method


def window(assembled: Product, windows: WindowSettings, method: Method) -> Product:
    if chosen := sorted(windows.model_dump(exclude_none=True)):
        raise InputError(
            f"windows.{chosen[0]} does not apply to series, whose input is always the step before. Remove it."
        )
    grid, facts = grid_of(assembled), assembled.facts
    step = Span(**facts["step"])
    elapsed = (grid.ticks - grid.ticks[0]) / TICKS / step.seconds if facts["skips_weekends"] else grid.steps
    timeline = Timeline(
        names_of(grid.ticks, grid.is_dated),
        grid.steps,
        np.asarray(elapsed, dtype=float),
        step,
        facts["skips_weekends"],
        facts["averaged"],
    )
    return lagged_product(grid.values, grid.nodes, timeline, method, cycle=facts["cycle"])
