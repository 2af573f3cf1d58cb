"""A graph made ready to draw. The page and the picture both draw it, so the two agree."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from graphtide.tasks.report.edges import MOST_EDGES_DRAWN, by_prominence, index_edges
from graphtide.tasks.report.geography import Array, Ground, Map, project
from graphtide.tasks.report.layout import network_layout
from graphtide.tasks.report.palette import ALONE, GROUND, SHAPES, Style, community_styles
from graphtide.tasks.report.text import printable

# The time for all shortest paths grows with the edges, and each node's weakest hardly move it.
_MOST_EDGES_IN_LAYOUT = 20_000


@dataclass(frozen=True)
class Scene:
    """`nodes` has a `name` to show and a `group`, which may be null. `edges` comes from `index_edges`."""

    nodes: pd.DataFrame
    edges: pd.DataFrame
    styles: dict[int, Style]
    network: Array
    map: Map | None

    @classmethod
    def of(cls, nodes: pd.DataFrame, edges: pd.DataFrame, ground: Ground) -> Scene:
        nodes = nodes.sort_values("node", ignore_index=True)
        nodes["name"] = _names(nodes)
        groups = [printable(group) if isinstance(group, str) else None for group in nodes.get("group", [])]
        nodes["group"] = pd.Series(groups or [None] * len(nodes), dtype=object)
        edges = index_edges(edges, nodes)
        springs = by_prominence(edges).head(_MOST_EDGES_IN_LAYOUT)
        network = network_layout(
            nodes["community"].to_numpy(),
            springs[["first", "second"]].to_numpy(),
            springs["weight"].to_numpy(),
        )
        styles = community_styles(nodes["community"].value_counts().to_dict())
        return cls(nodes, edges, styles, network, project(nodes, ground))

    def by_turns(self) -> list[int]:
        """The rows of `nodes` in the order to label them: each community's best connected, then its next."""
        ranked = self.nodes.sort_values("strength", ascending=False, kind="stable")
        return ranked.groupby("community").cumcount().sort_values(kind="stable").index.tolist()

    def to_json(self) -> dict[str, Any]:
        """What the page's script needs of the nodes, as columns."""
        return {
            "ids": [printable(node) for node in self.nodes["node"]],
            "names": self.nodes["name"].tolist(),
            "groups": self.nodes["group"].tolist(),
            "styles": {community: asdict(style) for community, style in sorted(self.styles.items())},
            "aloneStyle": asdict(ALONE),
            "shapes": SHAPES,
            "network": _rounded(self.network),
            "map": self.map and _rounded(self.map.places),
            "ground": self.map and _ground_json(self.map),
            "mostEdgesDrawn": MOST_EDGES_DRAWN,
        }


def _ground_json(ground: Map) -> dict[str, Any]:
    density = ground.density
    return {
        "colours": GROUND,
        "corners": _rounded(ground.corners),
        "openingCorners": _rounded(ground.opening_corners),
        "outlines": [_path(rings) for rings in ground.rings],
        "land": _path(ground.land),
        "towns": [{"name": printable(name), "place": _rounded(place)} for name, place in ground.towns],
        "density": density and {"image": density.data_url(), "corners": _rounded(density.corners)},
    }


def _path(rings: list[Array]) -> str:
    """Closed rings as SVG path data in whole metres, each point relative to the one before."""
    parts = []
    for ring in rings:
        steps = np.diff(np.rint(1000 * ring[:-1]).astype(int), axis=0, prepend=0).ravel().tolist()
        parts.append(f"M{steps[0]} {steps[1]}l{' '.join(map(str, steps[2:]))}z")
    return "".join(parts).replace(" -", "-")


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
