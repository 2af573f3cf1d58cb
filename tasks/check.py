"""The check stage: look for damage in the assembled data, and keep it from reaching the graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from graphtide.tasks.common.check_settings import CheckSettings
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import CheckRecord
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.common.words import listed
from graphtide.tasks.findings.review import review
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.sources import step
from graphtide.tasks.stage import Context, stage


@stage()
def check(
    context: Context, assembled: StageOutput[DataRecord], settings: CheckSettings
) -> StageOutput[CheckRecord]:
    """Return the findings, VOLUME where there are dates, and the tables of data that had to change."""

    def compute() -> Product[CheckRecord]:
        product = assembled.load()
        excluded, unknown = _named_nodes(product, settings.exclude_nodes)
        data = step(context.source, "observe")(product)
        checked = review(product.record, data, excluded, repair=settings.on_findings == "repair")
        # No error, since an excluded node that has stopped leaves a rolling window in the end.
        warning = (
            f"exclude_nodes names {listed(unknown)}, but the period has no such node. Check the spelling."
        )
        return replace(checked, warnings=(warning,)) if unknown else checked

    return context.cached("check", CheckRecord, [assembled, settings], compute)


def _named_nodes(assembled: Product[DataRecord], names: Sequence[str]) -> tuple[set[str], list[str]]:
    """The nodes with these ids, or else these ids or labels in any case; and the names that match none."""
    if not names:
        return set(), []
    places = assembled.frame(PLACES)
    gone = [(node, node) for node in assembled.record.left_out]
    labels = dict([*gone, *zip(places["node"], places["label"], strict=True)])
    matches = {
        name: {name} & labels.keys()
        or {node for node, label in labels.items() if name.casefold() in (node.casefold(), label.casefold())}
        for name in names
    }
    return set().union(*matches.values()), [name for name, nodes in matches.items() if not nodes]
