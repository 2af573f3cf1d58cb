"""The check stage: look for damage in the assembled data, and keep it from reaching the graph."""

from __future__ import annotations

from graphtide.tasks.common.product import Product
from graphtide.tasks.findings.review import review
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.sources import step
from graphtide.tasks.stage import Context, stage


@stage()
def check(context: Context, assembled: StageOutput) -> StageOutput:
    """Return the findings, VOLUME where there are dates, and the tables of data that had to change."""

    def compute() -> Product:
        product = assembled.load()
        return review(product.facts, step(context.source, "observe")(product))

    return context.cached("check", [assembled], compute)
