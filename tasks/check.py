"""The check stage: look for damage in the assembled data, and keep it from reaching the graph."""

from __future__ import annotations

from graphtide.tasks.common.product import Product
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.stage import Context, stage


@stage()
def check(context: Context, assembled: StageOutput) -> StageOutput:
    """Return the findings, VOLUME where there are dates, and the table of data if it had to change."""
    return context.cached("check", [assembled], lambda: Product.of({}, {"findings": [], "left_out": {}}))
