"""Clean the assembled series, and pair each step, as output, with the step before, as input."""

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.sources.lagged import Timeline, lagged_product
from graphtide.tasks.sources.series.tables import grid_of, names_of
from graphtide.tasks.sources.spans import Span
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.choices import Method


def window(assembled: Product, windows: WindowSettings, method: Method) -> Product:
    if chosen := sorted(windows.model_dump(exclude_none=True)):
        raise InputError(
            f"windows.{chosen[0]} does not apply to series, whose input is always the step before. Remove it."
        )
    grid, facts = grid_of(assembled), assembled.facts
    timeline = Timeline.of(
        names_of(grid.ticks, grid.is_dated),
        grid.steps,
        grid.ticks,
        Span(**facts["step"]),
        skips_weekends=facts["skips_weekends"],
    )
    return lagged_product(
        grid.values, grid.nodes, timeline, method, cycle=facts["cycle"], averaged=facts["averaged"]
    )
