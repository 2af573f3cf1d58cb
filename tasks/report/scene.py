"""A graph made ready to draw. The page and the picture both draw it, so the two agree."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphtide.tasks.report.geography import Array, Map, project
from graphtide.tasks.report.layout import network_layout
from graphtide.tasks.report.palette import ALONE, Style, community_styles
from graphtide.tasks.report.text import printable

# More lines than this are a grey wash, and slow to pan.
MOST_EDGES_DRAWN = 3000


@dataclass(frozen=True)
class Scene:
    """`nodes` has a `name` to show. `edges` is strongest first; `first` and `second` are rows of `nodes`."""

    nodes: pd.DataFrame
    edges: pd.DataFrame
    styles: dict[int, Style]
    network: Array
    map: Map | None

    @classmethod
    def of(cls, nodes: pd.DataFrame, edges: pd.DataFrame, outlines: pd.DataFrame | None) -> Scene:
        nodes = nodes.sort_values("node", ignore_index=True)
        nodes["name"] = _names(nodes)
        edges = index_edges(edges, nodes)
        network = network_layout(
            nodes["community"].to_numpy(), edges[["first", "second"]].to_numpy(), edges["weight"].to_numpy()
        )
        styles = community_styles(nodes["community"].value_counts().to_dict())
        return cls(nodes, edges, styles, network, project(nodes, outlines))

    def by_turns(self) -> list[int]:
        """The rows of `nodes` in the order to label them: each community's best connected, then its next."""
        ranked = self.nodes.sort_values("strength", ascending=False, kind="stable")
        return ranked.groupby("community").cumcount().sort_values(kind="stable").index.tolist()

    def to_json(self) -> dict[str, Any]:
        """What the page's script needs of the nodes, as columns."""
        return {
            "ids": [printable(node) for node in self.nodes["node"]],
            "names": self.nodes["name"].tolist(),
            "styles": {community: asdict(style) for community, style in sorted(self.styles.items())},
            "aloneStyle": asdict(ALONE),
            "network": _rounded(self.network),
            "map": self.map and _rounded(self.map.places),
            "outlines": self.map and [[_rounded(ring) for ring in rings] for rings in self.map.rings],
            "mapCorners": self.map and _rounded(self.map.corners),
            "mostEdgesDrawn": MOST_EDGES_DRAWN,
        }


def index_edges(edges: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    """Sort `edges` strongest first, and add the rows of their ends in `nodes`."""
    edges = edges.sort_values(
        ["weight", "source", "target"], ascending=[False, True, True], ignore_index=True
    )
    rows = pd.Index(nodes["node"])
    return edges.assign(first=rows.get_indexer(edges["source"]), second=rows.get_indexer(edges["target"]))


def by_prominence(edges: pd.DataFrame) -> pd.DataFrame:
    """Every node's strongest edge, then every node's second, and so on. `edges` comes from `index_edges`.

    Cutting this order short leaves no node looking unconnected, as cutting by weight alone would.
    """
    ends = pd.Series(edges[["first", "second"]].to_numpy().ravel())
    ranks = ends.groupby(ends).cumcount().to_numpy().reshape(-1, 2)
    return edges.iloc[ranks.min(axis=1).argsort(kind="stable")]


def edges_to_json(edges: pd.DataFrame, most: int | None = None) -> dict[str, Any]:
    total, edges = len(edges), by_prominence(edges)[:most]
    return {
        "total": total,
        "first": edges["first"].tolist(),
        "second": edges["second"].tolist(),
        "weight": [float(f"{weight:.4g}") for weight in edges["weight"]],
        "stability": _rounded(edges["stability"]),
    }


def _names(nodes: pd.DataFrame) -> list[str]:
    """A node's label, with its id where the label alone would not single it out."""
    labels = nodes["label"].where(nodes["label"].fillna("").str.strip() != "", nodes["node"])
    return [
        printable(f"{label} ({node})" if shared and label != node else label)
        for node, label, shared in zip(nodes["node"], labels, labels.duplicated(keep=False), strict=True)
    ]


def _rounded(values: ArrayLike) -> list[Any]:
    rounded = np.asarray(values, dtype=float).round(4)
    return np.where(np.isnan(rounded), np.array(None), rounded).tolist()
