"""Which edges are firm, which are drawn first, and how they reach the page."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from graphtide.tasks.io.store.changes import FIRM
from gsp_core.evaluate.q_values import FIRM_Q_VALUE

# More lines than this are a grey wash, and slow to pan.
MOST_EDGES_DRAWN = 3000
# A map stays legible under about two edges for each node. With more than three, it opens on the strongest.
_EDGES_ON_MAP, _MOST_EDGES_ON_MAP = 2, 3
# Each view adds edges to the one before it.
STRONGEST, FIRM_ONLY, ALL = range(3)
_EVIDENCE = ("stability", "q_value", "lag")


def index_edges(edges: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    """Sort `edges` strongest first, with every column of evidence, null where the run lacks it.

    `first` and `second` are the rows of the ends in `nodes`. Where `leads` is true, `first` is the leader.
    In a run without signs, no edge is `negative`.
    """
    edges = edges.sort_values(
        ["weight", "source", "target"], ascending=[False, True, True], ignore_index=True
    )
    evidence = edges.reindex(columns=_EVIDENCE).astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    edges = edges.assign(**dict(zip(_EVIDENCE, evidence.T, strict=True)))
    rows = pd.Index(nodes["node"])
    source, target = rows.get_indexer(edges["source"]), rows.get_indexer(edges["target"])
    leader = rows.get_indexer(edges["leader"]) if "leader" in edges else np.full(len(edges), -1)
    is_reversed = leader == target
    return edges.assign(
        first=np.where(is_reversed, target, source),
        second=np.where(is_reversed, source, target),
        leads=leader >= 0,
        firm=_is_firm(edges),
        negative=edges["sign"].fillna(1).lt(0).astype(bool) if "sign" in edges else False,
    )


def criterion(edges: pd.DataFrame) -> str | None:
    """The column that says which edges are firm: the q-value or, in a run without one, the stability."""
    return next((column for column in ("q_value", "stability") if edges[column].notna().any()), None)


def _is_firm(edges: pd.DataFrame) -> pd.Series | bool:
    column = criterion(edges)
    return column is None or (edges[column] <= FIRM_Q_VALUE if column == "q_value" else edges[column] >= FIRM)


def by_prominence(edges: pd.DataFrame) -> pd.DataFrame:
    """Every node's strongest edge, then every node's second, and so on. `edges` comes from `index_edges`.

    Cutting this order short leaves no node looking unconnected, as cutting by weight alone would.
    """
    ends = pd.Series(edges[["first", "second"]].to_numpy().ravel())
    ranks = ends.groupby(ends).cumcount().to_numpy().reshape(-1, 2)
    return edges.iloc[ranks.min(axis=1).argsort(kind="stable")]


def by_view(edges: pd.DataFrame, nodes_on_map: int) -> pd.DataFrame:
    """The edges in the order to add them, each with the first `view` that shows it."""
    firm, rest = (by_prominence(edges[edges["firm"] == value]) for value in (True, False))
    views = np.r_[np.full(len(firm), FIRM_ONLY), np.full(len(rest), ALL)]
    if len(firm) > _MOST_EDGES_ON_MAP * nodes_on_map:
        views[: _EDGES_ON_MAP * nodes_on_map] = STRONGEST
    return edges.loc[firm.index.append(rest.index)].assign(view=views)


def edges_to_json(edges: pd.DataFrame, nodes_on_map: int, most: int | None = None) -> dict[str, Any]:
    """Columns for the page's script. Those that hold nothing are left out."""
    kept = by_view(edges, nodes_on_map)[:most]
    columns = {name: kept[name].tolist() for name in ("first", "second")}
    for name in ("weight", *_EVIDENCE):
        if name == "weight" or kept[name].notna().any():
            columns[name] = [None if np.isnan(value) else float(f"{value:.3g}") for value in kept[name]]
    return {
        "total": len(edges),
        "criterion": criterion(edges),
        "views": np.bincount(kept["view"], minlength=ALL + 1).cumsum().tolist(),
        "arrows": np.flatnonzero(kept["leads"]).tolist(),
        "negative": np.flatnonzero(kept["negative"]).tolist(),
        **columns,
    }
