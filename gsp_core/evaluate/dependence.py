"""t-tests for correlation beyond one common factor: one for each pair, and one for a whole graph.

The tests use the samples rather than the estimator's weights, so they do not share the estimator's biases.
They take detrended processes with P x N outputs, whose blocks are the stretches of time.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtr

from gsp_core.evaluate.common_factor import CommonFactor, standardised
from gsp_core.evaluate.splits import STRETCHES, Mask
from gsp_core.evaluate.sums import effective_sample_ratios
from gsp_core.linalg import Array, inner, upper_triangle, without_diagonal
from gsp_core.prepare.moments import Process

# Time-varying loadings and the rank transform leave small residual correlations, which a long record makes
# significant. A pair's residual correlation must therefore exceed this times the product of its loadings.
_MARGIN = 0.05
# The autocorrelation between batches is capped, so that a standard error stays finite.
_MAX_AUTOCORRELATION = 0.95


def p_correlated(processes: Sequence[Process], weights: Array) -> Array:
    """Test the pairs' correlations, pooled over the processes, against a one-factor model of each process.

    Args:
        processes: With P x N outputs.
        weights: The signed N x N graph. A pair with a negative weight is tested for a negative correlation.

    Returns:
        The one-sided p-value of each of the N(N-1)/2 pairs.
    """
    test = _ResidualCorrelations(processes, weights)
    residual = upper_triangle(np.where(weights < 0, -test.residual, test.residual))
    excess = np.sign(residual) * np.maximum(np.abs(residual) - upper_triangle(test.margin), 0)
    pairs = np.flatnonzero(~np.tri(len(weights), dtype=bool))
    errors = _standard_error((one.take(pairs) for one in test.deviations()), test.batches)
    statistics = np.divide(excess, errors, out=np.zeros_like(excess), where=errors > 0)
    return stdtr(test.degrees_of_freedom, -statistics)


def p_lagged(process: Process, weights: Array) -> Array:
    """`p_correlated` for one node's output and the other's input, which is its output some steps earlier.

    The factor's part of those correlations is that at lag 0, times the factor's own autocorrelation.
    Both orders of a pair are tested (Bonferroni).

    Returns:
        The p-value of each of the N(N-1)/2 pairs.
    """
    scaled, ratios = _standardised_by_quarter(process), effective_sample_ratios([process])
    factor, samples = CommonFactor.fit([scaled.outputs], ratios, weights), len(process.blocks)
    later = scaled.outputs
    earlier = _standardised_by_quarter(replace(process, outputs=process.inputs)).outputs
    cross, common = later.T @ earlier / samples, factor.loadings.T @ factor.loadings
    fitted = without_diagonal(common * ~factor.left_out)
    common *= inner(cross, fitted) / (inner(fitted, fitted) or 1)
    stretches = np.unique(process.blocks)
    count = len(stretches)
    parts = ((later[process.blocks == at], earlier[process.blocks == at]) for at in stretches)
    errors = _standard_error(((y.T @ x - len(y) * cross) / samples for y, x in parts), count)
    excess = np.where(weights < 0, -1, 1) * (cross - common) - _MARGIN * np.abs(common)
    statistics = np.divide(excess, errors, out=np.zeros_like(excess), where=errors > 0)
    return 2 * stdtr(max(count - 1, 1), -upper_triangle(np.maximum(statistics, statistics.T)))


def p_held_out(trials: Iterable[tuple[Array, Sequence[Process]]]) -> float:
    """Test whether graphs predict the residual correlations of held-out data.

    The statistic sums over all edges, so it detects structure that is too weak to show in any single one.

    Args:
        trials: Pairs of a signed N x N graph and processes that it was not estimated from. Trials may
            overlap, since the mean of their statistics has no more variance than one of them.

    Returns:
        The one-sided p-value, which is 1 without any trial.
    """
    statistics, degrees = [], []
    for graph, processes in trials:
        test = _ResidualCorrelations(processes, np.zeros_like(graph))
        contrast = _double_centred(graph)
        error = float(_standard_error((np.vdot(contrast, one) for one in test.deviations()), test.batches))
        excess = inner(contrast, test.residual) - inner(np.abs(graph), test.margin)
        statistics.append(excess / error if error > 0 else 0.0)
        degrees.append(test.degrees_of_freedom)
    return float(stdtr(min(degrees), -np.mean(statistics))) if statistics else 1.0


class _ResidualCorrelations:
    """What one factor in each process leaves of the correlations, and the sampling error of that.

    Attributes:
        residual: Each pair's correlation less the factors' part, N x N.
        margin: The residual that misspecification of the factors may cause, N x N.
        batches: The number of stretches behind the standard errors.
    """

    def __init__(self, processes: Sequence[Process], weights: Array) -> None:
        self._processes = [_standardised_by_quarter(process) for process in processes]
        ratios = effective_sample_ratios(self._processes)
        counts = np.array([len(process.blocks) for process in processes])
        shares = counts / counts.sum()
        self._stretches = np.unique(np.concatenate([process.blocks for process in processes]))
        self.batches = len(self._stretches)
        self.degrees_of_freedom = max(self.batches - 1, 1)

        self._factor = CommonFactor.fit([process.outputs for process in self._processes], ratios, weights)
        self.residual, loadings = self._factor.residual, self._factor.loadings
        loading_times_residual_sd = np.abs(loadings) * np.sqrt(1 - loadings**2)
        self.margin = _MARGIN * (shares * loading_times_residual_sd.T) @ loading_times_residual_sd

    def deviations(self) -> Iterator[Array]:
        """What each stretch, in time order, adds to the sampling error of `residual`: N x N."""
        fitted = without_diagonal(~self._factor.left_out)
        residuals = [
            _residuals(process.outputs, loadings, fitted)
            for process, loadings in zip(self._processes, self._factor.loadings, strict=True)
        ]
        samples = sum(len(values) for values in residuals)
        mean = sum(values.T @ values for values in residuals) / samples
        for stretch in self._stretches:
            parts = zip(residuals, self._processes, strict=True)
            rows = np.concatenate([values[process.blocks == stretch] for values, process in parts])
            yield (rows.T @ rows - len(rows) * mean) / samples


def _standardised_by_quarter(process: Process) -> Process:
    """Standardise each quarter of the time, or nodes whose variances grow together look like a factor."""
    outputs, quarters = np.empty_like(process.outputs), process.blocks * 4 // STRETCHES
    for quarter in np.unique(quarters):
        outputs[quarters == quarter] = standardised(process.outputs[quarters == quarter])
    return replace(process, outputs=outputs)


def _standard_error(deviations: Iterable[Any], count: int) -> Array:
    """The batch-means standard error, which allows for heavy tails and for overlapping processes.

    It is inflated for the autocorrelation between neighbouring batches, as in an AR(1) model.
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
    scores = standardised(values).astype(np.float32)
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
