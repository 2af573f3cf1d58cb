"""A resolvent filter with a sparse shift, by neighbourhood regression.

With y = (I - S)^-1 x and white inputs, each node is a weighted sum of its neighbours plus noise. It is
regressed on the other nodes (Meinshausen and Bühlmann, 2006), and each coefficient may only take the sign of
the pair's correlation. Such a constraint makes the weights sparse with no penalty to tune (Slawski and Hein,
2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from gsp_core.linalg import Array, symmetrise, without_diagonal
from gsp_core.multiple_testing import q_values
from gsp_core.prepare import factor
from gsp_core.prepare.delays import Delay
from gsp_core.prepare.moments import Moments

Indices = NDArray[np.intp]

# Each node is regressed on this many present and earlier values, so that the work grows with N and not N^3.
_CANDIDATES = 32
# No pair has a weight unless some correlation is significant at the first false discovery rate. Then those
# that pass the second have one. It is lenient because the edges' q-values make the strict cut.
_ANY_LINK, _EACH_LINK = 0.01, 0.2


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """The regressions of all nodes, averaged over the processes.

    Attributes:
        coefficients: N x N, symmetric and not negative. The geometric mean of the two nodes' coefficients on
            each other, which estimates their partial correlation, plus those on each other's earlier value.
        correlations: N x N and symmetric. Each pair's strongest correlation, at once or with either leading.
            Its sign is that of the pair's coefficients.
        unexplained: The share of each process's variance that its regressions leave.
        iterations: The most that a process took.
        converged: Whether all met the tolerance.
    """

    coefficients: Array
    correlations: Array
    unexplained: tuple[float, ...]
    iterations: int
    converged: bool


def regress_neighbourhoods(
    joints: Array, samples: float, *, max_iterations: int = 1000, tolerance: float = 2e-3
) -> Neighbourhoods:
    """Regress each node on the others, by sign-constrained ridge regression.

    For each process and node i, with y the outputs and x the inputs,

        minimise  E[(y_i - sum_j s_ij (a_j y_j + b_j x_j))^2] + sqrt(N / n) (|a|^2 + |b|^2)

    over a, b >= 0 with a_i = 0, on standardised signals. s_ij is the sign of the pair's correlation, and the
    ridge is the size of the error of a correlation matrix from n samples.

    Args:
        joints: M x 2N x 2N, as `joint_correlations` gives them.
        samples: n.
        max_iterations: Of the projected gradient method, for each process.
        tolerance: Stop when the steps suggest that every coefficient is this close to its limit.

    Returns:
        The N x N coefficients and correlations, as means over the processes.
    """
    nodes, mean = joints.shape[1] // 2, joints.mean(axis=0)
    ridge, three = (nodes / samples) ** 0.5, _at_three_lags(mean)
    correlations = np.where(three.max(axis=0) >= -three.min(axis=0), three.max(axis=0), three.min(axis=0))
    allowed = np.tile(np.where(correlations < 0, -1, 1).astype(joints.dtype), 2)
    candidates = _screen(mean, allowed, ridge)
    signs = np.take_along_axis(allowed, candidates, axis=1)
    cells, flips = (
        candidates[:, :, None] * 2 * nodes + candidates[:, None, :],
        signs[:, :, None] * signs[:, None, :],
    )
    total, unexplained, steps = np.zeros((nodes, nodes)), [], []
    for joint in joints:
        gram, target = (
            joint.take(cells) * flips,
            np.take_along_axis(joint[:nodes], candidates, axis=1) * signs,
        )
        found, count = _non_negative_ridge(gram, target, ridge, max_iterations, tolerance)
        coefficients = np.zeros((nodes, 2 * nodes))
        np.put_along_axis(coefficients, candidates, found, axis=1)
        present, earlier = np.hsplit(coefficients, 2)
        total += np.sqrt(present * present.T) + (earlier + earlier.T)
        unexplained.append(1 - float((found * (2 * target - _apply(gram, found))).sum()) / nodes)
        steps.append(count)
    return Neighbourhoods(
        without_diagonal(total / len(joints)),
        without_diagonal(correlations.astype(float)),
        tuple(unexplained),
        max(steps),
        max(steps) < max_iterations,
    )


def fit_shift(moments: Moments, delays: Sequence[Delay] = ()) -> tuple[Array, Neighbourhoods]:
    """Estimate the shift of a resolvent filter.

    A pair weighs its coefficient times its correlation, if that is significant. A pair with a delay weighs at
    least the same product at that delay.

    Args:
        moments: Of the processes that `band_processes` makes for the lags of `delays`, in their order.
        delays: The pairs that have one.

    Returns:
        The signed N x N shift S, and the regressions behind it.
    """
    lags = sorted({delay.lag for delay in delays})
    views = max(len(moments.samples) - len(lags), 1)
    joints = joint_correlations(moments, views)
    found = regress_neighbourhoods(joints, float(moments.samples[0]))
    # Slow drift makes the first view's effective sample size uncertain, so the innovations alone are tested.
    tested = slice(min(1, views - 1), views)
    shift = (
        found.coefficients * found.correlations * _is_correlated(joints[tested], moments.effective[tested])
    )
    for lag, process in zip(lags, range(views, len(moments.samples)), strict=False):
        followers, leaders, _ = np.array([delay for delay in delays if delay.lag == lag]).T
        weights = _delayed_weights(moments, process, followers, leaders)
        heavier = np.abs(weights) > np.abs(shift[followers, leaders])
        for ends in ((followers, leaders), (leaders, followers)):
            shift[ends[0][heavier], ends[1][heavier]] = weights[heavier]
    return shift, found


def _delayed_weights(moments: Moments, process: int, followers: Indices, leaders: Indices) -> Array:
    """Each pair's correlation at the process's lag, times the part that no node's present value explains."""
    scales = [factor.standard_deviations(side[process]) for side in (moments.outputs, moments.inputs)]
    cross = moments.cross[process] / np.outer(*scales)
    identity, ridge = np.eye(moments.nodes), (moments.nodes / moments.samples[0]) ** 0.5
    rows = np.linalg.solve(
        factor.correlation(moments.outputs[process]) + ridge * identity, identity[:, followers]
    )
    own = (rows * cross[:, leaders]).sum(axis=0) / rows[followers, np.arange(len(followers))]
    correlations = cross[followers, leaders]
    return correlations * (own * np.sign(correlations)).clip(min=0)


def resolvent_of(shift: Array) -> Array:
    """H = (cI - S)^-1 for the N x N shift S, with c above every degree so that H is positive definite."""
    return symmetrise(np.linalg.inv((1 + np.abs(shift).sum(axis=1).max()) * np.eye(len(shift)) - shift))


def joint_correlations(moments: Moments, count: int) -> Array:
    """The correlations of the outputs and then the inputs, in the first `count` processes: M x 2N x 2N."""
    stacks = zip(moments.outputs[:count], moments.cross, moments.inputs, strict=False)
    blocks = (np.block([[outputs, cross], [cross.T, inputs]]) for outputs, cross, inputs in stacks)
    return np.array([factor.correlation(block).astype(np.float32) for block in blocks])


def _at_three_lags(joint: Array) -> Array:
    """Each pair's correlation at once, and with either node leading: 3 x N x N."""
    nodes = len(joint) // 2
    return np.array([joint[:nodes, :nodes], joint[:nodes, nodes:], joint[nodes:, :nodes]])


def _is_correlated(joints: Array, effective: Array) -> NDArray[np.bool_]:
    """Which pairs correlate in some process at some lag (Bonferroni), by Benjamini and Hochberg's rule."""
    sizes = [np.abs(_at_three_lags(joint)).max(axis=0) for joint in joints]
    largest = np.max([size * count**0.5 for size, count in zip(sizes, effective, strict=True)], axis=0)
    pairs, passes = np.triu_indices(len(largest), 1), np.zeros(largest.shape, dtype=bool)
    rates = q_values(np.minimum(2 * ndtr(-largest[pairs]) * 3 * len(joints), 1))
    passes[pairs] = (rates <= _EACH_LINK) & (rates.min() <= _ANY_LINK)
    return passes | passes.T


def _screen(pooled: Array, signs: Array, ridge: float) -> Indices:
    """For each node, the columns with the largest coefficients of the allowed sign in a ridge regression."""
    nodes = len(pooled) // 2
    identity = np.eye(2 * nodes, dtype=pooled.dtype)
    precision = np.linalg.solve(pooled + ridge * identity, identity[:, :nodes]).T * signs
    np.fill_diagonal(precision, np.inf)
    count = min(_CANDIDATES, 2 * nodes - 1)
    return np.argpartition(precision, count - 1, axis=1)[:, :count]


def _non_negative_ridge(
    gram: Array, target: Array, ridge: float, max_iterations: int, tolerance: float
) -> tuple[Array, int]:
    """Solve a stack of small ridge regressions under a sign constraint, and count the iterations.

    This is Nesterov's accelerated projected gradient method. Row sums bound the curvature (Gershgorin).
    """
    curvature = np.abs(gram).sum(axis=2) + ridge
    rate = np.sqrt(ridge / curvature.max(axis=1, keepdims=True))
    momentum = (1 - rate) / (1 + rate)
    found = ahead = np.zeros_like(target)
    for iteration in range(1, max_iterations):
        descent = (target - _apply(gram, ahead) - ridge * ahead) / curvature
        previous, found = found, np.maximum(ahead + descent, 0)
        if np.abs((found - previous) / rate).max() < tolerance:
            return found, iteration
        ahead = found + momentum * (found - previous)
    return found, max_iterations


def _apply(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
