"""The window stage: cut the assembled data into the inputs and outputs of each process."""

from __future__ import annotations

from dataclasses import replace

from graphtide.tasks.common.product import Product
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.sources import step
from graphtide.tasks.sources.window_settings import WindowSettings
from graphtide.tasks.stage import Context, stage
from gsp_core.choices import Method


@stage()
def window(
    context: Context, assembled: StageOutput, checked: StageOutput, settings: WindowSettings, method: Method
) -> StageOutput:
    """A table that the check stage repaired takes the place of the assembled one."""

    def compute() -> Product:
        data = assembled.load()
        data = replace(data, tables={**data.tables, **checked.load().tables})
        return step(context.source, "window")(data, settings, method)

    return context.cached("window", [assembled, checked, settings, method], compute)
