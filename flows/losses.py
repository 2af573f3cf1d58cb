"""The one finding that needs the last run: nodes that have gone since."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from graphtide.flows.config.settings import RunConfig
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.records import CheckRecord
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.findings.lost import lost_nodes
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.reader import Run
from graphtide.tasks.sources import spec_of

# With these keys under [read] a user chooses nodes, as with a source's own `node_settings`.
_READ_CHOICES = ("columns", "ignore_columns")


def is_same_feed(config: RunConfig, assembled: StageOutput[DataRecord], previous: Run) -> bool:
    """Other files with none of the same nodes are another data set."""
    if previous.manifest["config"]["paths"] == config.model_dump(mode="json")["paths"]:
        return True
    return bool(assembled.frame(PLACES)["node"].isin(previous.nodes["node"]).any())


def losses(
    config: RunConfig,
    assembled: StageOutput[DataRecord],
    checked: StageOutput[CheckRecord],
    previous: Run | None,
    dropped: Collection[str] = (),
) -> list[dict[str, Any]]:
    """Findings as the check stage lists them. `dropped` are the nodes that a later stage left out."""
    if previous is None or not is_same_feed(config, assembled, previous):
        return []
    before, now = previous.manifest["config"], config.model_dump(mode="json")
    spec = spec_of(config.source)
    for section, keys in {config.source: spec.node_settings, "read": _READ_CHOICES}.items():
        if any((before.get(section, {}).get(key) or None) != (now[section].get(key) or None) for key in keys):
            return []
    places = assembled.frame(PLACES)
    nodes = places[~places["node"].isin(dropped)]
    return list(
        lost_nodes(
            previous,
            nodes,
            assembled.record,
            checked.record,
            config.exclude_nodes,
            may_regroup=spec.regroups_nodes,
        )
    )
