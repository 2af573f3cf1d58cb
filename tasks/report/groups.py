"""Compare the communities that were found with the groups that the user knows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphtide.tasks.report.scene import Scene
from gsp_core.evaluate.communities import adjusted_rand_index

# The table shows the largest communities, and the largest groups with the rest in one last column.
_MOST_COMMUNITIES, _MOST_GROUPS = 40, 12
_OTHER_GROUPS = "All other groups"


@dataclass(frozen=True)
class Comparison:
    """`counts` has a row for each community of two or more, and a column for each group."""

    nodes: int
    rand_index: float
    edges_inside: float | None
    pairs_inside: float
    counts: pd.DataFrame


def compare_groups(scene: Scene) -> Comparison | None:
    """Over the nodes that have a group; None unless there are two groups, and one has two members."""
    known = scene.nodes.dropna(subset="group")
    if not 1 < known["group"].nunique() < len(known):
        return None
    counts = known.groupby(["community", "group"]).size().unstack(fill_value=0)
    group_of = pd.factorize(scene.nodes["group"])[0]
    ends = group_of[scene.edges.loc[scene.edges["firm"], ["first", "second"]].to_numpy()]
    ends = ends[(ends >= 0).all(axis=1)]
    return Comparison(
        nodes=len(known),
        rand_index=adjusted_rand_index(
            *(pd.factorize(known[column])[0] for column in ("community", "group"))
        ),
        edges_inside=float((ends[:, 0] == ends[:, 1]).mean()) if len(ends) else None,
        pairs_inside=_pairs(counts.sum()) / _pairs(len(known)),
        counts=_for_display(counts),
    )


def _pairs(sizes: ArrayLike) -> float:
    counts = np.asarray(sizes, dtype=float)
    return float((counts * (counts - 1) / 2).sum())


def _for_display(counts: pd.DataFrame) -> pd.DataFrame:
    """Order the rows by their largest group, so that a good match reads as a diagonal."""
    counts = counts[counts.sum().sort_values(ascending=False, kind="stable").index]
    if counts.shape[1] > _MOST_GROUPS + 1:
        others = counts.iloc[:, _MOST_GROUPS:].sum(axis=1).rename(_OTHER_GROUPS)
        counts = pd.concat([counts.iloc[:, :_MOST_GROUPS], others], axis=1)
    sizes = counts.sum(axis=1)
    counts = counts.loc[sizes[sizes > 1].nlargest(_MOST_COMMUNITIES).index]
    return counts.iloc[counts.to_numpy().argmax(axis=1).argsort(kind="stable")]
