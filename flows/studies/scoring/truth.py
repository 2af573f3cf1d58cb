"""Ground truth from a user's labels, flows or links: the pairs of nodes that count as correct edges."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.labels import identifier, respell
from graphtide.tasks.io.tables.whole import read_whole_table

Pair = tuple[str, str]

_NODE_COLUMNS = ("node", "ticker", "symbol", "zone", "locationid", "id")
_LABEL_COLUMNS = ("label", "sector", "group", "community", "class", "borough")
_END_COLUMNS = (("source", "origin", "from", "pulocationid"), ("target", "destination", "to", "dolocationid"))
_FLOW_COLUMNS = ("flow", "trips", "count", "weight")


@dataclass(frozen=True)
class Labels:
    """An edge is right if its two nodes have the same label."""

    labels: dict[str, str]

    @property
    def nodes(self) -> frozenset[str]:
        return frozenset(self.labels)

    @property
    def chance(self) -> float:
        sizes = pd.Series(self.labels).value_counts()
        return float((sizes * (sizes - 1)).sum() / (len(self.labels) * (len(self.labels) - 1)))

    def holds(self, pair: Pair) -> bool:
        return self.labels[pair[0]] == self.labels[pair[1]]

    def rand_index(self, communities: dict[str, int]) -> float:
        return float(
            adjusted_rand_score(list(self.labels.values()), [communities[node] for node in self.labels])
        )


@dataclass(frozen=True)
class Flows:
    """An edge is right if it is among the 4N pairs with the most flow for the size of their two nodes."""

    nodes: frozenset[str]
    pairs: frozenset[Pair]

    @property
    def chance(self) -> float:
        return 2 * len(self.pairs) / (len(self.nodes) * (len(self.nodes) - 1))

    def holds(self, pair: Pair) -> bool:
        return pair in self.pairs


@dataclass(frozen=True)
class Links:
    """An edge is right if it is a known link, in either direction. `nodes` are all of the run's.

    A link to a node that the run lacks still counts, as one that it missed.
    """

    nodes: frozenset[str]
    directed: frozenset[Pair]

    @cached_property
    def pairs(self) -> frozenset[Pair]:
        return frozenset((min(link), max(link)) for link in self.directed)

    @property
    def reachable(self) -> int:
        """How many of the links join two of the run's nodes."""
        return sum(a != b and a in self.nodes and b in self.nodes for a, b in self.pairs)

    @property
    def chance(self) -> float:
        possible = len(self.nodes) * (len(self.nodes) - 1) // 2
        return self.reachable / max(possible, len(self.pairs))

    def holds(self, pair: Pair) -> bool:
        return (min(pair), max(pair)) in self.pairs

    def arrows(self, edges: pd.DataFrame) -> tuple[int, int]:
        """How many edges on a one-way link name a leader, and how many of those name the link's source."""
        if "leader" not in edges:
            return 0, 0
        led = edges[edges["leader"].notna()]
        followers = led["target"].where(led["leader"] == led["source"], led["source"])
        drawn = set(zip(led["leader"], followers, strict=True))
        one_way = {(a, b) for a, b in self.directed if (b, a) not in self.directed}
        right = len(drawn & one_way)
        return right + len(drawn & {(b, a) for a, b in one_way}), right


Truth = Labels | Flows | Links


def strongest(edges: pd.DataFrame, nodes: Collection[str], count: int) -> pd.DataFrame:
    """The `count` heaviest edges among `nodes`."""
    among = edges[edges["source"].isin(nodes) & edges["target"].isin(nodes) & (edges["weight"] > 0)]
    return among.sort_values("weight", ascending=False, kind="stable").head(count)


def right(edges: pd.DataFrame, truth: Truth) -> np.ndarray:
    return np.array([truth.holds(pair) for pair in zip(edges["source"], edges["target"], strict=True)], bool)


def scored_edges(truth: Truth) -> int:
    """As many as there are links, or else 2N, or every pair where there are fewer."""
    if isinstance(truth, Links):
        return len(truth.pairs)
    count = len(truth.nodes)
    return min(2 * count, count * (count - 1) // 2)


def precision(edges: pd.DataFrame, truth: Truth) -> float:
    """The share of the heaviest `scored_edges` that are right. Edges that a graph lacks count as wrong."""
    count = scored_edges(truth)
    return float(right(strongest(edges, truth.nodes, count), truth).sum() / count)


def read_labels(path: Path, nodes: Collection[str]) -> Labels:
    """Read the columns node and label, for those of `nodes` that have one."""
    table = _columns(path, (_NODE_COLUMNS, _LABEL_COLUMNS), ["node", "label"])
    table = table[table["label"] != ""].drop_duplicates()
    known = table[table["node"].isin(nodes)]
    if (twice := known["node"].duplicated()).any():
        raise InputError(
            f"{path}: node {known['node'][twice].iloc[0]!r} has two labels. Keep one row a node."
        )
    _require_overlap(path, len(known), table["node"], nodes)
    return Labels(dict(sorted(zip(known["node"], known["label"], strict=True))))


def read_flows(path: Path, nodes: Collection[str]) -> Flows:
    """Read the columns source, target and flow. Both directions and repeated rows add up."""
    table = _columns(path, (*_END_COLUMNS, _FLOW_COLUMNS), ["source", "target", "flow"])
    amounts = pd.to_numeric(table["flow"], errors="coerce")
    if (bad := ~(np.isfinite(amounts) & (amounts >= 0))).any():
        raise InputError(
            f"{path}: the flow {table['flow'][bad].iloc[0]!r} is not a number of 0 or more. Correct it."
        )
    ends = np.sort(table[["source", "target"]].to_numpy(dtype=object), axis=1)
    flows = pd.DataFrame({"source": ends[:, 0], "target": ends[:, 1], "flow": amounts.to_numpy(dtype=float)})
    flows = flows[(flows["source"] != flows["target"]) & (flows["flow"] > 0)]
    flows = flows.groupby(["source", "target"], as_index=False).sum()
    totals = (
        pd.concat([flows.groupby(end)["flow"].sum() for end in ("source", "target")]).groupby(level=0).sum()
    )
    known = frozenset(totals.index) & frozenset(nodes)
    _require_overlap(path, len(known), table["source"], nodes)
    affinity = flows["flow"] / (flows["source"].map(totals) * flows["target"].map(totals))
    pairs = strongest(flows.assign(weight=affinity), known, 4 * len(known))
    return Flows(known, frozenset(zip(pairs["source"], pairs["target"], strict=True)))


def read_links(path: Path, nodes: Collection[str]) -> Links:
    """Read the columns source and target. A link that runs both ways has a row for each."""
    table = _columns(path, _END_COLUMNS, ["source", "target"])
    if (blank := (table == "").any(axis=1)).any():
        raise InputError(f"{path}: link {blank.argmax() + 1:,} lacks its source or its target. Correct it.")
    named = pd.concat([table["source"], table["target"]])
    _require_overlap(path, len(set(named) & set(nodes)), named, nodes, fewest=2)
    return Links(frozenset(nodes), frozenset(zip(table["source"], table["target"], strict=True)))


def _columns(path: Path, choices: Sequence[Sequence[str]], names: list[str]) -> pd.DataFrame:
    """The columns found by name, or in order if the file has just that many. All values are text."""
    table = read_whole_table(path, str(path))
    header = {str(column).strip().lower(): column for column in table.columns}
    found = [next((header[name] for name in choice if name in header), None) for choice in choices]
    if None in found:
        if len(table.columns) != len(names):
            raise InputError(
                f"{path}: it has the columns {', '.join(map(str, table.columns))}. "
                f"Name them {', '.join(names)}, or give just those {len(names)} in that order."
            )
        others = iter(column for column in table.columns if column not in found)
        found = [next(others) if column is None else column for column in found]
    return (
        table[found].set_axis(names, axis=1).apply(lambda column: respell(column, identifier).astype(object))
    )


def _require_overlap(
    path: Path, count: int, named: pd.Series, nodes: Collection[str], fewest: int = 3
) -> None:
    if count < fewest:
        theirs, ours = (", ".join(list(names)[:3]) or "none" for names in (named.unique(), sorted(nodes)))
        raise InputError(
            f"{path}: it covers {count} of the run's nodes, and a score needs {fewest}. "
            f"It names nodes such as {theirs}; the run has {ours}. "
            "Use the ids in nodes.parquet (for a file's own zones, run with --zones all)."
        )
