"""The one finding that needs the last run: nodes that have gone since."""

from __future__ import annotations

from typing import Any

from graphtide.flows.config.settings import RunConfig
from graphtide.tasks.common.schemas import COMMUNITIES, PLACES
from graphtide.tasks.findings.lost import lost_nodes
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.reader import load_run
from graphtide.tasks.stage import Analysis

# The settings with which a user chooses nodes. What a change of them removes is no loss.
_CHOICES = ("tickers", "zones", "zone_file")


def losses(config: RunConfig, analysis: Analysis, previous: Location | None) -> tuple[dict[str, Any], ...]:
    """Findings as the manifest lists them. Other files with none of the same nodes are another data set."""
    if previous is None:
        return ()
    run = load_run(previous.url)
    before, now = run.manifest["config"], config.model_dump(mode="json")
    if any(before.get(config.source, {}).get(key) != now.get(config.source, {}).get(key) for key in _CHOICES):
        return ()
    places = analysis.assembled.frame(PLACES)
    nodes = places[places["node"].isin(analysis.communities.frame(COMMUNITIES)["node"])]
    if before["paths"] != now["paths"] and not nodes["node"].isin(run.nodes["node"]).any():
        return ()
    found = lost_nodes(run, nodes, analysis.assembled.facts, analysis.checked.facts)
    return tuple(finding.record() for finding in found)
