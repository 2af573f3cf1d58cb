"""What changed between two graphs, and whether resampling noise could explain it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from graphtide.tasks.common.schemas import CHANGES
from graphtide.tasks.io.store.reader import Run
from gsp_core.evaluate.q_values import FIRM_Q_VALUE

# An edge's change is beyond noise if it was in at most a fifth of one run's resamples and in at least four
# fifths of the other's. A move is beyond noise if the node's membership was that stable in both runs.
RARE, FIRM = 0.2, 0.8
# Two communities are the same one if they share at least half of the smaller one's members.
_SAME_COMMUNITY = 0.5

Pair = tuple[str, str]


@dataclass(frozen=True)
class Snapshot:
    """What a comparison needs of a run.

    `support` and `membership_stability` are empty without resamples, and `q_values` if the run stored none.
    """

    name: str
    weights: dict[Pair, float]
    communities: dict[str, int]
    support: dict[Pair, float]
    membership_stability: dict[str, float]
    next_community: int = 0
    q_values: dict[Pair, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        name: str,
        edges: pd.DataFrame,
        nodes: pd.DataFrame,
        support: pd.DataFrame | None,
        membership: pd.DataFrame | None,
        next_community: int = 0,
    ) -> Snapshot:
        communities = _mapping(nodes, ["node"], "community")
        return cls(
            name,
            _mapping(edges, ["source", "target"], "weight"),
            communities,
            _mapping(support, ["source", "target"], "share"),
            _mapping(membership, ["node"], "stability"),
            max(next_community, max(communities.values(), default=-1) + 1),
            _mapping(edges, ["source", "target"], "q_value"),
        )

    @classmethod
    def of_run(cls, run: Run) -> Snapshot:
        resampled = run.table("support"), run.table("membership")
        return cls.of(
            run.manifest["run_id"], run.edges, run.nodes, *resampled, run.manifest["next_community"]
        )


def carry_ids(before: Snapshot, after: Snapshot) -> Snapshot:
    """Renumber `after`: a community that persists keeps its id, and a new one gets an id never used."""
    shared = sorted(before.communities.keys() & after.communities.keys())
    kept: dict[int, int] = {}
    if shared:
        overlap = pd.crosstab(
            pd.Series([after.communities[node] for node in shared]),
            pd.Series([before.communities[node] for node in shared]),
        )
        counts = overlap.to_numpy()
        for row, column in zip(*_best_matches(counts), strict=True):
            if counts[row, column] >= _SAME_COMMUNITY * min(counts[row].sum(), counts[:, column].sum()):
                kept[int(overlap.index[row])] = int(overlap.columns[column])
    new = sorted(set(after.communities.values()) - kept.keys())
    ids = kept | {community: before.next_community + offset for offset, community in enumerate(new)}
    return replace(
        after,
        communities={node: ids[community] for node, community in after.communities.items()},
        next_community=before.next_community + len(new),
    )


def compare(before: Snapshot, after: Snapshot) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The CHANGES table and its summary. `after` must already carry `before`'s ids.

    An edge that comes or goes with one of its nodes is a change in the data, so it is beyond noise.
    """
    shared = before.communities.keys() & after.communities.keys()
    noise_known = bool(before.support and after.support)
    rows: list[tuple[Any, ...]] = []
    for change, holder, other in (("gained", after, before), ("lost", before, after)):
        for pair in sorted(holder.weights.keys() - other.weights.keys()):
            clear = holder.support.get(pair, 0.0) >= FIRM and other.support.get(pair, 0.0) <= RARE
            beyond = (clear or not shared.issuperset(pair)) if noise_known else None
            weights = before.weights.get(pair), after.weights.get(pair)
            rows.append((change, *pair, *weights, beyond, holder.q_values.get(pair)))
    for node in sorted(shared):
        if before.communities[node] != after.communities[node]:
            firm = (
                min(before.membership_stability.get(node, 0.0), after.membership_stability.get(node, 0.0))
                >= FIRM
            )
            beyond = firm if noise_known else None
            rows.append(
                ("moved", node, None, before.communities[node], after.communities[node], beyond, None)
            )
    table = pd.DataFrame(rows, columns=CHANGES.schema.names).astype({"q_value": float})
    passes = table["q_value"] <= FIRM_Q_VALUE
    kinds = ("gained", "lost", "moved")
    summary = {
        "previous": before.name,
        **{kind: sum(row[0] == kind for row in rows) for kind in kinds},
        "beyond_noise": {kind: sum(row[0] == kind and bool(row[-2]) for row in rows) for kind in kinds},
        "passing": {
            kind: int((passes & (table["change"] == kind)).sum())
            for kind, holder in (("gained", after), ("lost", before))
            if holder.q_values
        },
        "noise_known": noise_known,
        "nodes_added": sorted(after.communities.keys() - shared),
        "nodes_removed": sorted(before.communities.keys() - shared),
    }
    return pd.concat([table[passes], table[~passes]], ignore_index=True), summary


def _best_matches(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the assignment with the largest sum."""
    best = counts == counts.max(axis=1, keepdims=True)
    if best.sum() == len(counts) and best.sum(axis=0).max() == 1:
        return np.arange(len(counts)), best.argmax(axis=1)
    from scipy.optimize import linear_sum_assignment  # Slow to import, and most refreshes need no search.

    return linear_sum_assignment(counts, maximize=True)


def _mapping(table: pd.DataFrame | None, keys: list[str], value: str) -> dict[Any, Any]:
    """The values that are not null, by their one key or by a tuple of several."""
    if table is None or value not in table:
        return {}
    *names, values = (table[column][table[value].notna()].tolist() for column in (*keys, value))
    return dict(zip(names[0] if len(keys) == 1 else zip(*names, strict=True), values, strict=True))
