"""The window stage: cut the assembled data into the inputs and outputs of each process."""

from __future__ import annotations

from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.sources import step
from graphtide.tasks.sources.window_settings import WindowSettings
from graphtide.tasks.stage import Context, stage
from gsp_core.choices import Method


@stage()
def window(context: Context, assembled: StageOutput, settings: WindowSettings, method: Method) -> StageOutput:
    return context.cached(
        "window",
        [assembled, settings, method],
        lambda: step(context.source, "window")(assembled.load(), settings, method),
    )
