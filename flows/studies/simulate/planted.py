"""The graph behind simulated files, and how much of it a run found."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from graphtide.tasks.common.words import counted


@dataclass(frozen=True)
class Fault:
    """A meter that reads too high, by the share `excess`, from the ISO time `start` on."""

    node: str
    start: str
    excess: float


@dataclass(frozen=True)
class Planted:
    """Simulated files, and the truth about them."""

    paths: tuple[Path, ...]
    zone_file: Path | None
    edges: frozenset[tuple[str, str]]
    """Pairs of node ids, the smaller text first."""
    communities: Mapping[str, int]
    rows: int
    """Data rows in all files, the dirty ones included."""
    dirty_rows: int
    lags: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """The steps by which the first node of a pair leads the second."""
    fault: Fault | None = None


@dataclass(frozen=True)
class Found:
    """How a result compares with the planted graph."""

    planted: int
    found: int
    """Planted edges among the result's `planted` heaviest."""
    ari: float
    """The adjusted Rand index of the communities: 1 is a perfect match, and 0 is chance."""

    @property
    def share(self) -> float:
        return self.found / self.planted


def compare(planted: Planted, edges: pd.DataFrame, nodes: pd.DataFrame) -> Found:
    """Score a run's edges and nodes. A node that the run lacks counts as a community of its own."""
    ranked = edges[edges.weight > 0].sort_values(
        ["weight", "source", "target"], ascending=[False, True, True]
    )
    pairs = dict.fromkeys(_pair(str(a), str(b)) for a, b in zip(ranked.source, ranked.target, strict=True))
    heaviest = list(pairs)[: len(planted.edges)]
    community = dict(zip(nodes.node.astype(str), nodes.community.astype(str), strict=True))
    ari = adjusted_rand_score(
        list(planted.communities.values()),
        [community.get(node, f"missing {node}") for node in planted.communities],
    )
    return Found(len(planted.edges), len(planted.edges.intersection(heaviest)), float(ari))


def compare_leads(planted: Planted, edges: pd.DataFrame) -> tuple[int, int, int]:
    """How many planted edges have an arrow, how many of those the right leader, and the right lag too."""
    led = edges[edges.leader.notna()]
    followers = led.target.where(led.leader == led.source, led.source)
    arrows = {
        (leader, follower): lag
        for leader, follower, lag in zip(led.leader, followers, led.lag, strict=True)
        if _pair(leader, follower) in planted.edges
    }
    right = [pair for pair in arrows if pair in planted.lags]
    return len(arrows), len(right), sum(arrows[pair] == planted.lags[pair] for pair in right)


def compare_fault(fault: Fault, anomalies: pd.DataFrame) -> str:
    """What a run's anomalies say of the planted fault, in words."""
    own = anomalies[anomalies.node == fault.node]
    planted = (
        f"{fault.node} was made to read {fault.excess:.0%} too high from {fault.start.replace('T', ' ')} on"
    )
    found = f"dates it {own.start.iloc[0].replace('T', ' ')}" if len(own) else "missed it"
    others = counted(len(anomalies) - len(own), "other node")
    return f"The meter {planted}. The scan {found}, and reports {others}."


def named_edges(links: Iterable[tuple[int, int]], names: Sequence[str]) -> frozenset[tuple[str, str]]:
    return frozenset(_pair(names[a], names[b]) for a, b in links)


def _pair(a: str, b: str) -> tuple[str, str]:
    return (a, b) if a < b else (b, a)


def diffusion_filter(
    links: Sequence[tuple[int, int]], size: int, coupling: float, rng: np.random.Generator
) -> np.ndarray:
    """H = I + cS + (cS)^2 / 2, for a shift S of norm 1 with random weights. It is positive definite."""
    shift = np.zeros((size, size))
    shift[tuple(np.transpose(links))] = rng.uniform(0.7, 1.3, len(links))
    shift += shift.T
    step = coupling * shift / np.linalg.norm(shift, 2)
    return np.eye(size) + step + step @ step / 2
