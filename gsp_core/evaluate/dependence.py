"""t-tests for correlation beyond one common factor: one for each pair, and one for a whole graph.

The tests use the samples rather than the estimator's weights, so they do not share the estimator's biases.
They take detrended processes, and `shares`: for each process, its effective sample size over its sample size.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from gsp_core.evaluate.splits import Mask
from gsp_core.linalg import Array, inner, norm, upper_triangle, without_diagonal
from gsp_core.prepare.moments import Process

# A stretch holds at least this many effective samples, so that only neighbouring ones are correlated.
_FEWEST_SAMPLES = 2
# Time-varying loadings and the rank transform leave small residual correlations, which a long record makes
# significant. A pair's residual correlation must therefore exceed this times the product of its loadings.
_MARGIN = 0.05
# An edge is excluded from the factor's fit while its residual exceeds this many standard errors.
_OUTLIER, _REFITS = 3.0, 3
# The autocorrelation between stretches is capped, so that a standard error stays finite.
_MAX_AUTOCORRELATION = 0.95
_ITERATIONS, _TOLERANCE, _LARGEST_LOADING = 100, 1e-4, 0.99


@dataclass(frozen=True, eq=False)
class Dependence:
    """Student's t statistic of each pair, N x N. It is negative for a negative residual correlation."""

    statistics: Array
    degrees_of_freedom: int

    @property
    def p_values(self) -> Array:
        """One-sided p-values for the N(N-1)/2 pairs. The null hypothesis is no residual correlation."""
        return stdtr(self.degrees_of_freedom, -upper_triangle(self.statistics))


def dependence(processes: Sequence[Process], shares: Sequence[float], shift: Array) -> Dependence:
    """Test each pair's correlation, pooled over the processes, against a one-factor model of each process.

    Args:
        processes: Detrended, with P x N outputs.
        shares: Each process's effective sample size over its sample size.
        shift: The estimated graph, N x N. Its significant edges are excluded from the factors' fit, because
            they would bias the loadings and give unrelated nodes a residual correlation.
    """
    fit = _FactorFit(processes, shares, shift)
    beyond = np.sign(fit.excess) * np.maximum(np.abs(fit.excess) - fit.margin, 0)
    errors = _standard_error(fit.deviations(), fit.stretches)
    statistics = np.divide(beyond, errors, out=np.zeros_like(beyond), where=errors > 0)
    return Dependence(without_diagonal(statistics), max(fit.stretches - 1, 1))


def p_held_out(trials: Iterable[tuple[Array, Sequence[Process]]], shares: Sequence[float]) -> float:
    """The p-value for the graphs not predicting the residual correlations of held-out data.

    The statistic sums over all edges, so it detects structure that is too weak to show in any single one.

    Args:
        trials: Pairs of an N x N graph and processes that it was not estimated from. Trials may overlap,
            since the mean of their statistics has no more variance than one of them.
        shares: Each process's effective sample size over its sample size.
    """
    statistics, degrees = [], []
    for graph, processes in trials:
        fit = _FactorFit(processes, shares, np.zeros_like(graph))
        contrast = _double_centred(graph)
        error = float(_standard_error((np.vdot(contrast, one) for one in fit.deviations()), fit.stretches))
        beyond = inner(contrast, fit.excess) - inner(graph, fit.margin)
        statistics.append(beyond / error if error > 0 else 0.0)
        degrees.append(max(fit.stretches - 1, 1))
    return float(stdtr(min(degrees), -np.mean(statistics))) if statistics else 1.0


def evenly_scaled(process: Process, pieces: NDArray[np.integer]) -> Process:
    """Standardise the outputs within each piece of time. `pieces` gives the piece of each of the P samples.

    Otherwise nodes whose variances grow together would look like a second factor.
    """
    outputs = np.empty_like(process.outputs)
    for piece in np.unique(pieces):
        outputs[pieces == piece] = _standardised(process.outputs[pieces == piece])
    return replace(process, outputs=outputs)


def over_two_steps(process: Process) -> Process:
    """Sum the outputs over two steps, so that a dependence at lag 1 shows as a correlation."""
    return Process(process.inputs[1:], process.outputs[1:] + process.outputs[:-1], process.blocks[1:])


def correlations_of(values: Array) -> Array:
    """The N x N sample correlations of P x N values. A constant column has zeros."""
    scores = _standardised(values)
    return scores.T @ scores / len(scores)


def _standardised(values: Array) -> Array:
    """Columns of mean 0 and variance 1. A constant column becomes 0."""
    scores = values - values.mean(axis=0)
    scales = np.sqrt(np.einsum("ti,ti->i", scores, scores) / len(scores))
    scores /= np.where(scales > 0, scales, 1)
    return scores


def loadings_from(correlations: Array, fitted: Mask, samples: float) -> Array:
    """The N loadings l for which l l' best fits the chosen correlations, by damped least squares.

    A ridge the size of the sampling noise shrinks a loading to 0 if those pairs do not determine it. All are
    0 if the factor lies below the Marchenko-Pastur edge, where it is indistinguishable from noise.

    Args:
        correlations: N x N.
        fitted: N x N, true for the pairs to fit.
        samples: The sample size behind the correlations.
    """
    counted = fitted.astype(float)
    known = correlations * counted
    found = np.full(len(known), 0.5)
    for _ in range(_ITERATIONS):
        step = (known @ found / (counted @ found**2 + 1 / samples) - found) / 2
        found = (found + step).clip(-_LARGEST_LOADING, _LARGEST_LOADING)
        if np.abs(step).max() < _TOLERANCE:
            break
    edge = (1 + np.sqrt(len(known) / samples)) ** 2 - 1
    return found * (norm(known @ found) > edge * norm(found))


class _FactorFit:
    """A one-factor model of each process, and the pooled residual correlations.

    Attributes:
        excess: Each pair's correlation less the factors' part, N x N.
        margin: The excess that misspecification of the factors may cause, N x N.
        stretches: The number of stretches of time (batches) behind the standard errors.
    """

    def __init__(self, processes: Sequence[Process], shares: Sequence[float], shift: Array) -> None:
        counts = np.array([len(process.blocks) for process in processes])
        effective, weights = float(counts @ shares), counts / counts.sum()
        used = np.flatnonzero(counts).tolist()
        self._processes, counts, weights = [processes[index] for index in used], counts[used], weights[used]
        self._blocks = np.unique(np.concatenate([process.blocks for process in processes]))
        self.stretches = min(len(self._blocks), max(2, int(effective * weights.max() / _FEWEST_SAMPLES)))

        each = [correlations_of(process.outputs) for process in self._processes]
        pooled = np.average(each, axis=0, weights=weights)
        # A node keeps half of its pairs in the fit: what most nodes share is the common factor.
        linked = shift > np.median(shift, axis=1)
        linked &= linked.T
        for _ in range(_REFITS if linked.any() else 1):
            self._fitted = ~(linked | np.eye(len(shift), dtype=bool))
            loadings = np.array(
                [loadings_from(one, self._fitted, n) for one, n in zip(each, counts, strict=True)]
            )
            own = np.sqrt(1 - loadings**2)
            self.excess = pooled - (weights * loadings.T) @ loadings
            linked &= self.excess > _OUTLIER * (weights * own.T) @ own / np.sqrt(effective)
        self._loadings, bends = loadings, np.abs(loadings) * own
        self.margin = _MARGIN * (weights * bends.T) @ bends

    def deviations(self) -> Iterator[Array]:
        """What each stretch, in time order, adds to the sampling error of `excess`."""
        residuals, stretches = [], []
        for process, loadings in zip(self._processes, self._loadings, strict=True):
            residuals.append(_residuals(process.outputs, loadings, self._fitted))
            stretches.append(self._blocks.searchsorted(process.blocks) * self.stretches // len(self._blocks))
        samples = sum(len(values) for values in residuals)
        mean = sum(values.T @ values for values in residuals) / samples
        for stretch in range(self.stretches):
            rows = np.concatenate([one[at == stretch] for one, at in zip(residuals, stretches, strict=True)])
            yield (rows.T @ rows - len(rows) * mean) / samples


def _standard_error(deviations: Iterable[Any], count: int) -> Array:
    """The batch-means standard error, which allows for heavy tails and for overlapping processes.

    It is inflated for the autocorrelation between neighbouring stretches, as in an AR(1) model.
    """
    squares = neighbours = before = 0.0
    for deviation in deviations:
        squares += deviation**2
        neighbours += deviation * before
        before = deviation
    autocorrelation = np.clip(neighbours / np.where(squares > 0, squares, 1), 0, _MAX_AUTOCORRELATION)
    return np.sqrt(
        squares * (1 + autocorrelation) / (1 - autocorrelation) * (count / (count - 1) if count > 1 else 0)
    )


def _residuals(values: Array, loadings: Array, fitted: Mask) -> Array:
    """P x N residuals. A node's factor is estimated from its fitted partners, so they include its error."""
    scores = _standardised(values).astype(np.float32)
    weights = fitted * (loadings / (1 - loadings**2))
    weights *= (loadings / (weights @ loadings + 1 / len(values)))[:, None]
    scores -= scores @ weights.T.astype(np.float32)
    return scores


def _double_centred(graph: Array) -> Array:
    """Weights that sum to 0 at every node, so that a factor too faint to be fitted adds nothing."""
    nodes, strengths = len(graph), graph.sum(axis=1)
    if nodes < 4:
        return np.zeros_like(graph)
    effects = (strengths - strengths.sum() / (2 * nodes - 2)) / (nodes - 2)
    return without_diagonal(graph - np.add.outer(effects, effects))
