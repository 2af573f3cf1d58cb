"""Scan a window for anomalies, and blame each on the right node."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from gsp_core.anomalies.blocks import Positions, block_means
from gsp_core.anomalies.changes import SHORTEST, are_random_walks
from gsp_core.anomalies.describe import Anomaly, describe
from gsp_core.anomalies.evidence import Evidence, level_evidence, link_evidence, spread_evidence
from gsp_core.anomalies.exchanges import exchange_evidence, log_likelihood_gain
from gsp_core.anomalies.prediction import Readings, predict
from gsp_core.linalg import Array

_MOST_BLOCKS, _FEWEST_BLOCKS, _FEWEST_BLOCK_ROWS = 48, 12, 5
FEWEST_ROWS = _FEWEST_BLOCKS * _FEWEST_BLOCK_ROWS
# With this many nodes the median one is healthy, even if two are exchanged.
FEWEST_NODES = 5
# Longer records are averaged down to between this many rows and twice as many. That bounds the work, and
# keeps sampling noise from shrinking the coefficients that must predict slow changes.
_ROWS = 960
# The reference periods are the first quarter, half and three quarters of the window.
_QUARTERS = 4
# Pairs are formed among this many nodes, those whose links weakened most.
_PAIRED_NODES = 64
# Untouched windows of this many nodes stay below this score. docs/benchmarks/anomalies.md says how often.
_USUAL_NODES, _THRESHOLD = 48, 3.8
# Each round blames at least one node of every group of neighbours.
_MOST_ROUNDS = 6
# Two near copies that part get the same score but for chance, which must not move the blame between runs.
_NEAR_EQUAL = 0.8


def default_threshold(nodes: int) -> float:
    """The least score of an anomaly among this many nodes. It grows as Bonferroni's bound does.

    >>> default_threshold(30), round(default_threshold(2000), 1)
    (3.8, 4.7)
    """
    return float(np.sqrt(_THRESHOLD**2 + 2 * np.log(max(nodes / _USUAL_NODES, 1))))


def find_anomalies(values: Array, threshold: float) -> list[Anomaly]:
    """Find the nodes that depart from what their neighbours predict, after the first quarter of the rows.

    Args:
        values: T x N in time order, without cycles, and on a scale where noise is additive. NaN is a missing
            value. It needs `FEWEST_ROWS` rows and `FEWEST_NODES` columns.
        threshold: The least score of an anomaly.

    Returns:
        At most one anomaly for each node, by falling score.

    >>> generator = np.random.default_rng(0)
    >>> values = generator.normal(size=(960, 1)) + 0.3 * generator.normal(size=(960, 12))
    >>> values[700:, 3] += 1
    >>> [(one.node, one.test, one.start, one.stop) for one in find_anomalies(values, 3.8)]
    [(3, 'level', 700, None)]
    """
    window = _Window.of(values)
    if differenced := window.has_spurious_regressions():
        window = _Window.of(np.diff(values, axis=0, prepend=values[:1]))
    strongest, exchanges = window.test(window.references, (), threshold)
    suspects = _suspects(strongest, exchanges, threshold)
    blamed: dict[int, Evidence] = {}
    for _ in range(_MOST_ROUNDS):
        if not suspects:
            break
        blamed |= _exchanged(exchanges) or _culprits(window, strongest, suspects.keys(), blamed, threshold)
        # The remaining suspects are tested again, now that no faulty node spoils their predictions.
        left = {node: evidence for node, evidence in suspects.items() if node not in blamed}
        strongest, exchanges = window.test(_references(left.values()), blamed, threshold)
        exchanges = [one for one in exchanges if one.node in left or one.partner in left]
        suspects = _suspects({node: strongest[node] for node in left}, exchanges, threshold)
    found = [
        describe(one, node, window.rows, window.block_rows, differenced)
        for node, one in blamed.items()
        if one.score >= threshold
    ]
    return sorted(found, key=lambda anomaly: (-anomaly.score, anomaly.node))


@dataclass(frozen=True, eq=False)
class _Window:
    """The values after averaging.

    Attributes:
        rows: The first of the caller's rows in each averaged row, and their count at the end.
        edges: The averaged rows at which blocks begin and end.
    """

    readings: Readings
    rows: Positions
    edges: Positions

    @classmethod
    def of(cls, values: Array) -> "_Window":
        count = len(values) // max(len(values) // _ROWS, 1)
        rows = np.linspace(0, len(values), count + 1).round().astype(np.intp)
        blocks = min(_MOST_BLOCKS, count // _FEWEST_BLOCK_ROWS)
        return cls(Readings.averaged(values, rows), rows, np.linspace(0, count, blocks + 1).astype(np.intp))

    @property
    def block_rows(self) -> int:
        return int(self.edges[1])

    @property
    def onsets(self) -> dict[int, range]:
        """For each reference period's number of rows, the onsets for which it is the longest that fits."""
        blocks = len(self.edges) - 1
        firsts = [blocks * quarter // _QUARTERS for quarter in range(1, _QUARTERS)]
        lasts = [*firsts[1:], blocks - SHORTEST + 1]
        return {int(self.edges[first]): range(first, last) for first, last in zip(firsts, lasts, strict=True)}

    @property
    def references(self) -> list[int]:
        return list(self.onsets)

    def has_spurious_regressions(self) -> bool:
        """Whether even the residuals are random walks, so that no level predicts another (Granger, 1974)."""
        nobody = np.zeros(self.readings.filled.shape[1], dtype=bool)
        prediction = predict(self.readings, self.references[1], nobody)
        return are_random_walks(block_means(prediction.observed - prediction.predicted, self.edges))

    def test(
        self, references: Iterable[int], excluded: Collection[int], threshold: float
    ) -> tuple[dict[int, Evidence], list[Evidence]]:
        """Each node's strongest evidence by itself, and the exchanges that reach the threshold.

        The `excluded` nodes predict no other, and are part of no exchange.
        """
        is_excluded = np.isin(np.arange(self.readings.filled.shape[1]), list(excluded))
        singles: list[Evidence] = []
        exchanges: list[Evidence] = []
        for reference in references:
            prediction = predict(self.readings, reference, is_excluded)
            onsets = self.onsets[reference]
            links = link_evidence(prediction, self.edges, onsets)
            singles += links + level_evidence(prediction, self.edges, onsets)
            singles += spread_evidence(prediction, self.edges, onsets)
            weakened = [
                one.node for one in sorted(links, key=lambda one: -one.score) if not is_excluded[one.node]
            ]
            if len(weakened) > 2 and threshold < np.inf:
                pairs = exchange_evidence(prediction, np.sort(weakened[:_PAIRED_NODES]), self.edges, onsets)
                exchanges += [one for one in pairs if one.score >= threshold and log_likelihood_gain(one) > 0]
        return {one.node: one for one in sorted(singles, key=lambda one: one.score)}, exchanges


def _references(evidence: Iterable[Evidence]) -> list[int]:
    return sorted({one.prediction.reference for one in evidence})


def _suspects(
    strongest: dict[int, Evidence], exchanges: list[Evidence], threshold: float
) -> dict[int, Evidence]:
    suspects = {node: one for node, one in strongest.items() if one.score >= threshold}
    return suspects | {node: one for one in exchanges for node in one.nodes}


def _exchanged(exchanges: list[Evidence]) -> dict[int, Evidence]:
    """The nodes of the exchanges that explain most. Their neighbours score too, and wait a round."""
    chosen: dict[int, Evidence] = {}
    for one in sorted(exchanges, key=log_likelihood_gain, reverse=True):
        if not any(chosen.keys() & {node, *one.prediction.neighbours(node)} for node in one.nodes):
            chosen |= dict.fromkeys(one.nodes, one)
    return chosen


def _culprits(
    window: _Window,
    strongest: dict[int, Evidence],
    suspects: Collection[int],
    blamed: Collection[int],
    threshold: float,
) -> dict[int, Evidence]:
    """The suspects, or neighbours of theirs, whose faults cannot be put down to another node.

    A faulty node spoils the predictions that it is part of, and its twin may even score higher than itself.
    So suspicious nodes that predict each other are compared by their scores when none of them predicts.
    """
    rivals = {
        node: {
            other
            for other in strongest[node].prediction.neighbours(node)
            if strongest[other].score >= threshold / 2
        }
        for node in suspects
    }
    if not any(rivals.values()):
        return {node: strongest[node] for node in suspects}
    contenders = set(suspects).union(*rivals.values())
    alone, _ = window.test(_references(strongest[node] for node in suspects), {*blamed, *contenders}, np.inf)

    def winner(node: int) -> int:
        """Where no node stands out alone, the highest score wins. Of near equals it is always the first."""
        group = sorted({node, *rivals.get(node, ())})
        enough = _NEAR_EQUAL * max(strongest[one].score for one in group)
        return max(
            group, key=lambda one: (max(alone[one].score, threshold / 2), min(strongest[one].score, enough))
        )

    winners = {winner(node) for node in suspects}
    return {
        node: max(strongest[node], alone[node], key=lambda one: one.score)
        for node in winners
        if winner(node) == node
    }
