"""A resolvent filter whose shift has no negative weight, by neighbourhood regression.

With y = (I - S)^-1 x and white inputs, each node is a weighted sum of its neighbours plus noise. Regressing
it on the other nodes (Meinshausen and Bühlmann, 2006) under a sign constraint makes the weights sparse with
no penalty to tune (Slawski and Hein, 2015).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array, symmetrise, without_diagonal
from gsp_core.prepare import factor
from gsp_core.prepare.bands import band_groups
from gsp_core.prepare.moments import Moments

# Each node is regressed on this many present and earlier values, so that the work grows with N and not N^3.
_CANDIDATES = 32
# The ridge is this multiple of sqrt(N / n), the size of a sample correlation matrix's error. It fades with
# more samples, down to a floor that keeps copies of one node finite.
_RIDGE, _LEAST_RIDGE = 0.3, 0.01
# In standard errors of a correlation. Chance passes this for 3 pairs in 100,000.
_CLEAR_DELAY = 4.0
# ADMM's over-relaxation (Boyd et al., 2011, section 3.4.3).
_RELAXATION = 1.6


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """The regressions of all nodes, averaged over the processes.

    Attributes:
        weights: N x N and symmetric. The geometric mean of the two nodes' coefficients on each other, which
            estimates their partial correlation, plus the mean of those on each other's earlier value.
        unexplained: The share of each process's variance that its regressions leave.
        iterations: The most that a process took.
        converged: Whether all met the tolerance.
    """

    weights: Array
    unexplained: tuple[float, ...]
    iterations: int
    converged: bool


def regress_neighbourhoods(
    moments: Moments, *, max_iterations: int = 200, tolerance: float = 2e-3
) -> Neighbourhoods:
    """For each process and node i, with y the outputs and x the inputs,

        minimise  E[(y_i - sum_j a_j y_j - sum_j b_j x_j)^2] + ridge * (|a|^2 + |b|^2)

    over a, b >= 0 with a_i = 0, on standardised signals.

    Args:
        moments: Of processes whose inputs are earlier values of their outputs.
        max_iterations: Of the alternating direction method of multipliers (ADMM), for each process.
        tolerance: Stop when no coefficient moves by more than this.

    Returns:
        The symmetric N x N weights, and how the solver fared.
    """
    nodes = moments.nodes
    ridges = _LEAST_RIDGE + _RIDGE * np.sqrt(nodes / moments.samples)
    bands = band_groups(len(ridges))
    means = [_mean_joint_correlation(moments, band) for band in bands]
    candidates = _screen(np.mean(means, axis=0), float(ridges.mean()))
    present, earlier, delayed = np.zeros((3, nodes, nodes))
    unexplained, steps = [], []
    for band, mean in zip(bands, means, strict=True):
        of_band = np.zeros((nodes, nodes))
        for process in band:
            joint = joint_correlation(moments, process).astype(np.float32)
            gram = joint[candidates[:, :, None], candidates[:, None, :]]
            target = np.take_along_axis(joint[:nodes], candidates, axis=1)
            found, count = _non_negative_ridge(
                gram, target, float(ridges[process]), max_iterations, tolerance
            )
            coefficients = np.zeros((nodes, 2 * nodes))
            np.put_along_axis(coefficients, candidates, found, axis=1)
            present += np.sqrt(coefficients[:, :nodes] * coefficients[:, :nodes].T)
            of_band += coefficients[:, nodes:]
            unexplained.append(1 - float((found * (2 * target - _apply(gram, found))).sum()) / nodes)
            steps.append(count)
        earlier += of_band
        delayed = np.maximum(delayed, of_band / len(band) * _is_delayed(mean, moments.effective[band].sum()))
    # A link with a delay shows in the band of that delay alone, so the mean over bands would dilute it.
    earlier = np.maximum(earlier / len(ridges), delayed)
    weights = without_diagonal(present / len(ridges) + symmetrise(earlier))
    return Neighbourhoods(weights, tuple(unexplained), max(steps), max(steps) < max_iterations)


def link_correlations(moments: Moments) -> Array:
    """Each pair's correlation, N x N: the mean over the bands, or that at its delay if it has one."""
    nodes, bands = moments.nodes, band_groups(len(moments.samples))
    total, delayed = np.zeros((nodes, 2 * nodes)), np.zeros((nodes, nodes))
    for band in bands:
        mean = _mean_joint_correlation(moments, band)
        total += mean[:nodes] / len(bands)
        delayed = np.maximum(delayed, mean[:nodes, nodes:] * _is_delayed(mean, moments.effective[band].sum()))
    lagged = np.maximum(total[:, nodes:], delayed)
    return np.maximum(total[:, :nodes], np.maximum(lagged, lagged.T))


def _is_delayed(joint: Array, samples: float) -> NDArray[np.bool_]:
    """Whether node i clearly correlates more with j's earlier value than with its present or later one."""
    nodes = len(joint) // 2
    lagged = joint[:nodes, nodes:]
    return lagged - np.maximum(joint[:nodes, :nodes], lagged.T).clip(min=0) > _CLEAR_DELAY / samples**0.5


def resolvent_of(weights: Array) -> Array:
    """H = (cI - S)^-1 for the N x N shift S, with c above every degree so that H is positive definite."""
    return symmetrise(np.linalg.inv((1 + weights.sum(axis=1).max()) * np.eye(len(weights)) - weights))


def _mean_joint_correlation(moments: Moments, processes: list[int]) -> Array:
    return sum((joint_correlation(moments, process) for process in processes), np.zeros(1)) / len(processes)


def joint_correlation(moments: Moments, process: int) -> Array:
    """The 2N x 2N correlations of one process's outputs, followed by its inputs."""
    cross = moments.cross[process]
    return factor.correlation(
        np.block([[moments.outputs[process], cross], [cross.T, moments.inputs[process]]])
    )


def _screen(pooled: Array, ridge: float) -> NDArray[np.intp]:
    """For each node, the columns with the largest coefficients in an unconstrained ridge regression."""
    nodes = len(pooled) // 2
    precision = np.linalg.solve(pooled + ridge * np.eye(2 * nodes), np.eye(2 * nodes, nodes)).T
    np.fill_diagonal(precision, np.inf)
    count = min(_CANDIDATES, 2 * nodes - 1)
    return np.argpartition(precision, count - 1, axis=1)[:, :count]


def _non_negative_ridge(
    gram: Array, target: Array, ridge: float, max_iterations: int, tolerance: float
) -> tuple[Array, int]:
    """Solve a stack of small ridge regressions under a sign constraint, and count the iterations."""
    # ADMM is fastest with its step near the geometric mean of the extreme curvatures.
    step = 2 * ridge**0.5
    inverse = np.linalg.inv(gram + (ridge + step) * np.eye(gram.shape[1], dtype=gram.dtype))
    found, dual = np.zeros_like(target), np.zeros_like(target)
    for iteration in range(1, max_iterations):
        free = _apply(inverse, target + step * (found - dual))
        moved = _RELAXATION * free + (1 - _RELAXATION) * found + dual
        previous, found = found, np.maximum(moved, 0)
        dual = moved - found
        if max(np.abs(found - previous).max(), np.abs(found - free).max()) < tolerance:
            return found, iteration
    return found, max_iterations


def _apply(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
