"""The tests of one node against its prediction: for its level, its links and its spread.

Each test turns the rows into one number for each block, compares every stretch of blocks after the reference
period with all blocks before it, and scores the best stretch on the scale of a normal deviate.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gsp_core.anomalies.blocks import Positions, block_means, median, within_blocks
from gsp_core.anomalies.changes import Contrast, best_stretches
from gsp_core.anomalies.prediction import Prediction
from gsp_core.linalg import Array

Test = Literal["level", "links", "spread", "exchange"]

# Healthy nodes wander by about this much beyond their standard error: in standard deviations for the
# level, in Fisher's z for the correlation, and in the logarithm of the spread.
_LEVEL_WANDER, _LINKS_WANDER, _SPREAD_WANDER = 0.08, 0.1, 0.2
# The nodes' shifts are overdispersed once their variance is this many times the expected one.
_OVERDISPERSED = 2
_DEVIATIONS_PER_MAD = 1.4826
# These keep Fisher's z from magnifying the last digits of near copies, and defined for a node that is stuck.
_MOST_CORRELATION, _LEAST_VARIANCE = 0.98, 1e-4


@dataclass(frozen=True, eq=False)
class Evidence:
    """The best stretch of one test for one node, from row `start` up to the row before `stop`.

    `partner` is the other node of an exchange.
    """

    test: Test
    node: int
    score: float
    start: int
    stop: int
    prediction: Prediction
    partner: int | None = None

    @property
    def nodes(self) -> list[int]:
        """The node's column, followed by its partner's if it has one."""
        return [self.node] if self.partner is None else [self.node, self.partner]


def level_evidence(prediction: Prediction, edges: Positions, onsets: range) -> list[Evidence]:
    """For each node, the largest shift of its mean residual.

    Args:
        prediction: Fitted on rows before the first onset.
        edges: The B + 1 rows at which blocks begin and end.
        onsets: The blocks at which a change may begin.

    Returns:
        The best stretch of each of the N nodes, in their order, however low its score.
    """

    def scores_of(found: Contrast) -> Array:
        shifts = np.abs(found.during - found.before)
        # A prediction's error grows with the time since its reference period, as the season changes.
        variance = found.variance + _LEVEL_WANDER**2 * (1 + 2 * found.horizon)
        # When all predictions fail at once, the other nodes' shifts give an empirical null (Efron, 2004).
        excess = (_DEVIATIONS_PER_MAD * median(shifts)) ** 2 - _OVERDISPERSED * median(variance)
        return shifts / np.sqrt(variance + np.maximum(excess, 0))

    blocks = block_means(prediction.observed - prediction.predicted, edges)
    return _evidence("level", prediction, edges, *best_stretches(blocks, onsets, scores_of))


def link_evidence(prediction: Prediction, edges: Positions, onsets: range) -> list[Evidence]:
    """For each node, the largest fall of its correlation with its prediction. See `level_evidence`."""

    def scores_of(found: Contrast) -> Array:
        return (found.before - found.during) / np.sqrt(found.variance + _LINKS_WANDER**2)

    first, second = (within_blocks(one, edges) for one in (prediction.observed, prediction.predicted))
    blocks = fisher_z(*(block_means(one, edges) for one in (first * second, first**2, second**2)))
    blocks = _relative_to_median_node(blocks, onsets[0])
    # Fisher's z of independent rows has this variance, so a lower estimate is chance.
    least_variance = 1 / (np.diff(edges).mean() - 3)
    return _evidence("links", prediction, edges, *best_stretches(blocks, onsets, scores_of, least_variance))


def spread_evidence(prediction: Prediction, edges: Positions, onsets: range) -> list[Evidence]:
    """For each node, the largest rise of its residual's standard deviation. See `level_evidence`."""

    def scores_of(found: Contrast) -> Array:
        return (found.during - found.before) / np.sqrt(found.variance + _SPREAD_WANDER**2)

    residuals = within_blocks(prediction.observed - prediction.predicted, edges)
    blocks = _relative_to_median_node(
        np.log(block_means(residuals**2, edges) + _LEAST_VARIANCE) / 2, onsets[0]
    )
    return _evidence("spread", prediction, edges, *best_stretches(blocks, onsets, scores_of))


def fisher_z(covariance: Array, first: Array, second: Array) -> Array:
    """Fisher's z of the correlations with these covariances and variances. All arrays have one shape."""
    spread = np.sqrt((np.abs(first) + _LEAST_VARIANCE) * (np.abs(second) + _LEAST_VARIANCE))
    return np.arctanh(_MOST_CORRELATION * covariance / spread)


def _relative_to_median_node(blocks: Array, reference: int) -> Array:
    """Take out what all nodes do in a block: in a crash they all spread and correlate more."""
    return blocks - median(blocks - median(blocks[:reference].T).T)


def _evidence(
    test: Test, prediction: Prediction, edges: Positions, scores: Array, starts: Positions, stops: Positions
) -> list[Evidence]:
    stretches = zip(scores.tolist(), edges[starts].tolist(), edges[stops].tolist(), strict=True)
    return [Evidence(test, node, *stretch, prediction) for node, stretch in enumerate(stretches)]
