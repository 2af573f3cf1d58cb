"""The test for two nodes that were exchanged: their difference does the opposite of what the others predict.

Neighbours share most of their signal, so an exchange can leave each node close to its prediction. The
difference of the two is free of what they share.
"""

import numpy as np

from gsp_core.anomalies.blocks import Positions, block_means, mean
from gsp_core.anomalies.changes import Contrast, best_stretches
from gsp_core.anomalies.evidence import Evidence, fisher_z
from gsp_core.anomalies.prediction import Prediction
from gsp_core.linalg import Array

# A cheap score chooses this many pairs for the full test.
_TESTED_PAIRS = 64
# An exchange turns a correlation into its opposite, to within this factor.
_TOLERANCE = 2.5
# A node that is exchanged back lies within this many of its standard deviations of its prediction. Without
# any prediction it would be 1, and exchanges planted in standardised measurements stay below 1.1.
_MOST_ERROR = 1.25


def exchange_evidence(
    prediction: Prediction, nodes: Positions, edges: Positions, onsets: range
) -> list[Evidence]:
    """The best stretch of each of the likeliest pairs among the columns `nodes`, if its score is above 0.

    See `level_evidence` for the other arguments.
    """
    first, second = np.triu_indices(len(nodes), 1)
    blocks = _pair_blocks(prediction, nodes, edges)
    # Fisher's z of independent rows has about this variance, so a lower estimate is chance.
    least_variance = 1 / (np.diff(edges).mean() - 2)
    pairs = _screen_by_cusum(blocks, onsets[0], least_variance)

    def scores_of(found: Contrast) -> Array:
        """The root of twice the log likelihood ratio of the opposite mean to the earlier one."""
        before, opposite = found.before, -found.during
        fits = (opposite < _TOLERANCE * before) & (before < _TOLERANCE * opposite)
        ratio = 4 * before * opposite / found.variance
        return np.sqrt(np.fmax(ratio * fits, 0))

    scores, starts, stops = best_stretches(blocks[:, pairs], onsets, scores_of, least_variance)
    found = zip(nodes[first[pairs]], nodes[second[pairs]], scores, edges[starts], edges[stops], strict=True)
    return [
        Evidence("exchange", int(node), float(score), int(start), int(stop), prediction, int(partner))
        for node, partner, score, start, stop in found
        if score > 0
    ]


def log_likelihood_gain(exchange: Evidence) -> float:
    """The rise in the log likelihood of all residuals if the two nodes are exchanged back.

    It is 0 unless each of the two then fits, and fits better: one that does not is a bystander, whose
    prediction or partner has a fault of its own. Their changes from row to row must fit better too, or else
    two levels have merely crossed, as those of a mountain river and a lowland one do each spring.
    """
    prediction, pair = exchange.prediction, exchange.nodes
    rows = slice(exchange.start, exchange.stop)
    observed = prediction.observed[rows]
    residuals = observed - prediction.predicted[rows]
    direction = np.zeros(observed.shape[1])
    direction[pair] = 1, -1
    undone = residuals - np.outer(
        observed[:, pair] @ direction[pair], direction - prediction.weights @ direction
    )
    gains = np.log((mean(residuals**2) + 1e-12) / (mean(undone**2) + 1e-12))
    fast = [mean(np.diff(one[:, pair], axis=0) ** 2).prod() for one in (residuals, undone)]
    # In a crash every node strays further, and so may these.
    allowed = _MOST_ERROR**2 * max(1, float(np.median(mean(observed**2))))
    fits = gains[pair].min() > 0 and mean(undone[:, pair] ** 2).max() < allowed
    return float(len(observed) / 2 * gains.sum()) if fits and fast[0] > fast[1] else 0.0


def differences(prediction: Prediction, first: int, second: int) -> tuple[Array, Array]:
    """The difference of two nodes in each of T rows, and what the other nodes predict for it."""
    observed, predicted = (
        one[:, first] - one[:, second] for one in (prediction.observed, prediction.predicted)
    )
    mutual = (prediction.weights[first, second] + prediction.weights[second, first]) / 2
    return observed, predicted + mutual * observed


def _pair_blocks(prediction: Prediction, nodes: Positions, edges: Positions) -> Array:
    """Fisher's z of the two `differences` in each block, about zero, for all pairs at once."""
    first, second = np.triu_indices(len(nodes), 1)
    weights = prediction.weights[nodes][:, nodes].toarray()
    mutual = (weights + weights.T)[first, second] / 2
    is_known = ~np.isnan(block_means(prediction.observed[:, nodes], edges))
    observed, predicted = (
        np.split(np.nan_to_num(one[:, nodes]), edges[1:-1])
        for one in (prediction.observed, prediction.predicted)
    )

    def moments(left: list[Array], right: list[Array]) -> Array:
        products = np.stack([one.T @ other / len(one) for one, other in zip(left, right, strict=True)])
        own = np.einsum("bii->bi", products)
        return own[:, first] + own[:, second] - products[:, first, second] - products[:, second, first]

    variance, cross = moments(observed, observed), moments(observed, predicted)
    expected = moments(predicted, predicted) + 2 * mutual * cross + mutual**2 * variance
    blocks = fisher_z(cross + mutual * variance, variance, expected)
    blocks[~(is_known[:, first] & is_known[:, second])] = np.nan
    return blocks


def _screen_by_cusum(blocks: Array, reference: int, least_variance: float) -> Positions:
    """The pairs with the highest cumulative sum of log likelihood ratios (Page, 1954)."""
    before = mean(blocks[:reference])
    variance = np.maximum(mean((blocks[:reference] - before) ** 2), least_variance)
    sums = np.nan_to_num(-blocks[reference - 1 :]).cumsum(axis=0)
    rises = (sums - np.minimum.accumulate(sums)).max(axis=0)
    return np.argsort(-rises * before / variance, kind="stable")[:_TESTED_PAIRS]
