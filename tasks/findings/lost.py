"""Nodes that the last run had and this one lacks."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.reasons import QUIETER_ZONE
from graphtide.tasks.common.records import CheckRecord
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.findings.finding import Finding
from graphtide.tasks.findings.identity import finding_id
from graphtide.tasks.io.store.reader import Run

# The ids that io.zones.group gives to groups of zones and of points: "161+4" and "40.760N 73.980W".
_GROUP = re.compile(r".+\+\d+|[\d.]+[NS] [\d.]+[EW]")
# Regrouping puts some node within this many times the distance from an old node to its nearest neighbour.
_REGROUPED = 2


def lost_nodes(
    previous: Run,
    nodes: pd.DataFrame,
    assembled: DataRecord,
    checked: CheckRecord,
    excluded: Collection[str] = (),
    *,
    may_regroup: bool = False,
) -> Iterator[dict[str, Any]]:
    """`nodes` are this run's, with their positions. Groups of places `may_regroup` between runs.

    A node is not lost if it was too quiet to be missed, if busier ones took its place, if the user
    `excluded` it, or if a finding has already said that it is silent.
    """
    before = previous.manifest
    excused = {
        *nodes["node"],
        *before["data"].get("sparse_nodes", ()),
        *(node for node, reason in assembled.left_out.items() if reason == QUIETER_ZONE),
        *(node for one in checked.findings if one["kind"].startswith("node_") for node in one["nodes"]),
        *(node for one in before.get("findings", ()) if one["kind"] == "node_stops" for node in one["nodes"]),
    }
    is_lost = ~previous.nodes["node"].isin(excused)
    for column in previous.nodes.columns.intersection(["node", "label"]):
        is_lost &= ~previous.nodes[column].str.casefold().isin([name.casefold() for name in excluded])
    if may_regroup and any(map(_GROUP.fullmatch, [*previous.nodes["node"], *nodes["node"]])):
        is_lost &= _is_deserted(previous.nodes, nodes)
    if not (lost := sorted(previous.nodes["node"][is_lost])):
        return
    start = end = assembled.last
    if end and before["data"]["last"]:
        start = min(end, str(date.fromisoformat(before["data"]["last"]) + timedelta(days=1)))
    files = sorted({file["path"] for file in before["inputs"]} - {file["path"] for file in assembled.inputs})
    gone = f" That run also read {listed(files, 3)}." if files else ""
    text = f"This run lacks {counted(len(lost), 'node')} of run {before['run_id']}: {listed(lost)}.{gone}"
    record = Finding("nodes_lost", text, start, end, tuple(files), tuple(lost)).record()
    # The previous run's last day stays the same while the gate fails and more data arrives.
    yield record | {"id": finding_id("nodes_lost", before["data"]["last"], lost, "")}


def _is_deserted(before: pd.DataFrame, after: pd.DataFrame) -> np.ndarray:
    """Groups of zones are redrawn as demand moves, so one is lost only if no node is left near its place."""
    from scipy.spatial import KDTree

    from graphtide.tasks.io.zones.table import on_sphere

    old, new = (on_sphere(nodes["lat"].to_numpy(), nodes["lon"].to_numpy()) for nodes in (before, after))
    if not (np.isfinite(old).all() and np.isfinite(new).all()):
        return np.zeros(len(before), dtype=bool)
    return np.asarray(KDTree(new).query(old)[0] > _REGROUPED * KDTree(old).query(old, k=2)[0][:, 1])
