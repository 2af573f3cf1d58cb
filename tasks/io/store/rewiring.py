"""Which nodes' edges changed between two runs by more than the edges of untouched data do."""

from __future__ import annotations

import collections
import statistics
from collections.abc import Mapping
from typing import Any

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.store.changes import Pair, Snapshot
from gsp_core.evaluate.q_values import FIRM_Q_VALUE

# A node's change is 0 if its edges stay as they are, and 1 if all are replaced. On the untouched feeds of
# `benchmarks.alerts --calibration` it stays below this, even between runs that are four weeks apart.
REWIRED = 0.5
# An edge is named as gained or lost if its weight in the one run is at least this many times the other's.
_GROWTH = 2.0
_MOST_PAIRS, _MOST_NAMED = 50, 5


def rewiring(before: Snapshot, after: Snapshot, labels: Mapping[str, str]) -> dict[str, Any]:
    """The `edges` of a manifest's news."""
    weights = _comparable(before, after)
    change = node_changes(before, after)
    nodes = sorted(
        (node for node in change if change[node] >= REWIRED), key=lambda node: (-change[node], node)
    )
    own = [pair for pair in _firm(before, after) & weights.keys() if set(pair) & set(nodes)]
    own.sort(key=lambda pair: (-abs(weights[pair][1] - weights[pair][0]), pair))
    pairs = {
        "gained": [pair for pair in own if _has_grown(*weights[pair])][:_MOST_PAIRS],
        "lost": [pair for pair in own if _has_grown(*reversed(weights[pair]))][:_MOST_PAIRS],
    }
    return {"notable": bool(nodes), "nodes": nodes, **pairs, "message": _describe(nodes, pairs, labels)}


def node_changes(before: Snapshot, after: Snapshot) -> dict[str, float]:
    """For each node, the squared changes of its firm edges' weights, over the squares of all its weights.

    A weakly linked node is measured against the median node, since noise can replace all of its own edges.
    """
    firm = _firm(before, after)
    moved, size = collections.defaultdict[str, float](float), collections.defaultdict[str, float](float)
    for pair, (old, new) in _comparable(before, after).items():
        for node in pair:
            moved[node] += (new - old) ** 2 if pair in firm else 0.0
            size[node] += old**2 + new**2
    typical = statistics.median(size.values()) if size else 0.0
    return {node: moved[node] / max(size[node], typical) for node in size}


def _comparable(before: Snapshot, after: Snapshot) -> dict[Pair, tuple[float, float]]:
    """Each edge's weight in the two runs, with each graph scaled to a norm of 1.

    A node that came or went is a matter for findings. Its edges do not count, and nor do those between its
    neighbours, which stand in for it.
    """
    shared = before.communities.keys() & after.communities.keys()
    bridged = collections.defaultdict(set)
    for pair in _firm(before, after):
        for node, other in (pair, pair[::-1]):
            if other not in shared:
                bridged[node].add(other)
    pairs = [
        (source, target)
        for source, target in sorted(before.weights.keys() | after.weights.keys())
        if source in shared and target in shared and not bridged[source] & bridged[target]
    ]
    old, new = (_scaled([run.weights.get(pair, 0.0) for pair in pairs]) for run in (before, after))
    return dict(zip(pairs, zip(old, new, strict=True), strict=True))


def _scaled(weights: list[float]) -> list[float]:
    norm = sum(weight**2 for weight in weights) ** 0.5
    return [weight / (norm or 1.0) for weight in weights]


def _firm(*runs: Snapshot) -> set[Pair]:
    return {pair for run in runs for pair, q_value in run.q_values.items() if q_value <= FIRM_Q_VALUE}


def _has_grown(old: float, new: float) -> bool:
    return new > _GROWTH * old


def _describe(nodes: list[str], pairs: Mapping[str, list[Pair]], labels: Mapping[str, str]) -> str:
    if not nodes:
        return "The edges changed no more than they do between runs on untouched data."
    sentences = [f"The edges of {listed((labels[node] for node in nodes), _MOST_NAMED)} have changed."]
    for key, words in (("gained", "New or much heavier"), ("lost", "Gone or much lighter")):
        if names := [f"{labels[source]} - {labels[target]}" for source, target in pairs[key]]:
            sentences.append(f"{words}: {listed(names, _MOST_NAMED)}.")
    return " ".join(sentences)
