"""The tests of the data by which `gsp_core.methods.choice` chooses a model and a route."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gsp_core.evaluate.splits import agreement, alternating_halves
from gsp_core.identify.pairs import identify_pairs_from_moments
from gsp_core.linalg import Array, inner, norm, symmetrise, upper_triangle
from gsp_core.methods.models import CovarianceModel, FactorModel
from gsp_core.methods.routes import JointFit
from gsp_core.prepare import factor
from gsp_core.prepare.moments import Moments, Process
from gsp_core.recover.tied import CANDIDATE_SCORE, MIN_PEAK_SCORE, Contrast, contrast, significant_graph

# The inputs explain how processes differ if predicted and observed differences have a cosine above this.
_MIN_COSINE, _MIN_COSINE_OVER_FACTOR = 0.6, 0.85
# The deviance over what sampling noise explains. Simulated true graphs give 0.5 to 1.3.
_GOOD_MISFIT = 1.35
# Above this many nodes, trial fits to the whole data and to its two halves take too long.
_LARGEST_TRIAL = 120
# A graph has no negative weights, so a pair's score may be negative only by noise (in standard deviations) or
# through walks of two edges (as a share of the highest score).
_NOISE_DEPTH, _WALK_DEPTH = 5, 0.2
# As shares of the heaviest weight: the least weight of an edge, and of one that makes its nodes non-isolated.
_EDGE_SHARE, _LINKED_SHARE = 0.2, 0.3
# A fit has failed if it has this many edges for each candidate pair, or links only this share of their nodes.
_TOO_DENSE, _TOO_LOCAL = 1.5, 0.75
# Two graphs are alike above this cosine, and walks explain a graph if they leave less than this share of it.
_ALIKE, _UNEXPLAINED = 0.55, 0.2
# The pairs model must cut the residual variance, or else the residual correlation, to this share.
_PAIRS_MUST_CUT = 0.25


def prefers_significant_pairs(found: Contrast, fitted: Array) -> bool:
    """Whether the pairs that stand out are a graph, and not the walks of the sparser `fitted` one (N x N).

    A filter of the Laplacian is the usual case: no polynomial of an adjacency matrix fits it.
    """
    pairs, graph = found.pairs, significant_graph(found)
    if found.peak < MIN_PEAK_SCORE or pairs.min() < -max(_NOISE_DEPTH, _WALK_DEPTH * pairs.max()):
        return False
    walks = np.column_stack([upper_triangle(np.linalg.matrix_power(fitted, length)) for length in (1, 2, 3)])
    edges = np.count_nonzero(walks[:, 0] > _EDGE_SHARE * fitted.max())
    if edges > _TOO_DENSE * np.count_nonzero(pairs > CANDIDATE_SCORE):
        return True
    if not found.is_clear:
        return False
    # A failed fit often puts its weight on a few nodes, and explains the rest by powers of faint edges.
    if _linked_nodes(fitted) < _TOO_LOCAL * _linked_nodes(graph):
        return True
    seen = upper_triangle(graph)
    left = seen - walks @ np.linalg.lstsq(walks, seen)[0]
    alike = seen @ walks[:, 0] > _ALIKE * norm(seen) * norm(walks[:, 0])
    return bool(not alike and left @ left > _UNEXPLAINED * seen @ seen)


def _linked_nodes(shift: Array) -> int:
    return int(np.count_nonzero(shift.max(axis=1) > _LINKED_SHARE * shift.max()))


def covariances_explain_outputs(processes: Sequence[Process], seed: int) -> bool:
    """Whether C_y,m = H C_x,m H holds with the measured C_x,m, rather than with one common factor."""
    moments = Moments.of(processes)
    if moments.samples.max() <= moments.nodes + 1:
        return False
    filter = CovarianceModel().estimate(moments, seed).filter
    scored = Moments.of([process.scored() for process in processes])
    by_factor = contrast(FactorModel().estimate(scored, seed).filter)
    by_sample = contrast(filter)
    # In markets and cities, input and output covariances change together, which mimics a filter. Where the
    # factor model shows a graph, the threshold is therefore higher.
    factor_shows_graph = by_factor.peak > MIN_PEAK_SCORE
    min_cosine = _MIN_COSINE_OVER_FACTOR if factor_shows_graph else _MIN_COSINE
    if len(processes) > 1 and _cosine_of_differences(moments, filter) > min_cosine:
        return True
    if by_sample.peak > max(by_factor.peak, MIN_PEAK_SCORE) and (
        by_sample.is_clear or not factor_shows_graph
    ):
        return True
    return _sparse_fit_repeats(processes, moments, filter, seed)


def _sparse_fit_repeats(processes: Sequence[Process], moments: Moments, filter: Array, seed: int) -> bool:
    """Whether a sparse graph explains the covariances to within noise, and both halves find the same one."""
    if moments.nodes > _LARGEST_TRIAL or moments.samples.min() < 3 * moments.nodes:
        return False
    route = JointFit(likelihood=True)
    whole = route.recover(filter, moments, seed)
    if whole.misfit is None or whole.misfit > _GOOD_MISFIT or not whole.shift.any():
        return False
    halves = [Moments.of(half) for half in alternating_halves(processes, 4) if half]
    graphs = [
        route.recover(CovarianceModel().estimate(half, seed).filter, half, seed).shift for half in halves
    ]
    return len(graphs) == 2 and agreement(*graphs) > 0.5


@dataclass(frozen=True, eq=False)
class _PairsFit:
    """Least squares on the pairs, compared with a null model without a graph. Variances are sums over nodes.

    Attributes:
        filter: H, N x N.
        variance: The variance of its residuals.
        null_variance: The residual variance of a regression on a node's own input and the common factor.
        parameters: The number of free parameters of the filter.
        degrees_of_freedom: The residual degrees of freedom.
    """

    filter: Array
    variance: float
    null_variance: float
    samples: float
    parameters: float
    degrees_of_freedom: float

    @classmethod
    def of(cls, moments: Moments) -> Self | None:
        """None if there are too few samples to judge the fit."""
        inputs, outputs, cross = (
            moments.pool(stack) for stack in (moments.inputs, moments.outputs, moments.cross)
        )
        nodes, samples = moments.nodes, float((moments.samples - 1).sum())
        rank = min(nodes, samples)
        parameters = rank * nodes - rank * (rank - 1) / 2
        degrees_of_freedom = nodes * samples - parameters
        if degrees_of_freedom < nodes or not inputs.any() or not outputs.any():
            return None
        found = identify_pairs_from_moments(inputs, cross)
        floor = 1e-12 * float(np.trace(outputs))
        null_variance = float(np.trace(outputs)) - _explained_without_graph(inputs, cross)
        return cls(
            found.filter,
            max(float(np.trace(outputs)) + found.cost, floor),
            max(null_variance, floor),
            samples,
            parameters,
            degrees_of_freedom,
        )

    @property
    def unexplained(self) -> float:
        return (
            self.variance
            / self.degrees_of_freedom
            / (self.null_variance / (len(self.filter) * (self.samples - 1) or 1))
        )


def unexplained_by_pairs(moments: Moments) -> float:
    """The filter's residual mean square over that of the null model; 1 if there are too few samples."""
    fit = _PairsFit.of(moments)
    return 1.0 if fit is None else fit.unexplained


def pairs_explain_outputs(moments: Moments) -> bool:
    """Whether other nodes' inputs predict an output, and the residuals are nearly uncorrelated."""
    fit, nodes = _PairsFit.of(moments), moments.nodes
    if fit is None:
        return False
    # An F test of the whole filter against the fit without a graph. Autocorrelation inflates the statistic by
    # as much as it shrinks the effective number of samples.
    added = max(fit.parameters - 2 * nodes, 1)
    ratio = (fit.null_variance - fit.variance) / added / (fit.variance / fit.degrees_of_freedom)
    if ratio * moments.effective.sum() / fit.samples < 1 + 5 * np.sqrt(
        2 / added + 2 / fit.degrees_of_freedom
    ):
        return False
    if fit.unexplained < _PAIRS_MUST_CUT:
        return True
    inputs, outputs, cross = map(moments.pool, (moments.inputs, moments.outputs, moments.cross))
    residual = outputs + symmetrise((fit.filter @ inputs - 2 * cross) @ fit.filter)
    shared = factor.mean_square_residual(outputs) - 1 / fit.samples
    left = factor.mean_square_residual(residual) - nodes / fit.degrees_of_freedom
    return left < _PAIRS_MUST_CUT * shared


def _explained_without_graph(inputs: Array, cross: Array) -> float:
    """The outputs' variance that each node's own input and the inputs' common factor predict."""
    scales, correlations = factor.standard_deviations(inputs), factor.correlation(inputs)
    loadings, cross = factor.loadings(correlations), cross / scales
    weights = loadings / (1 - loadings**2)
    shared, own = correlations @ weights, cross.diagonal()
    fresh = np.maximum(weights @ shared - shared**2, 1e-9)
    return float((own**2 + (cross @ weights - own * shared) ** 2 / fresh).sum())


def _cosine_of_differences(moments: Moments, filter: Array) -> float:
    """The cosine between how the processes' output covariances differ and how H C_x,m H says they should.

    Their scale and their leading component are left out: those rise and fall together in most data.
    """
    outputs = moments.pool(moments.outputs)
    basis = (
        np.linalg.eigh(factor.correlation(outputs))[1][:, :-1] / factor.standard_deviations(outputs)[:, None]
    )

    def differences(stack: Array) -> Array:
        shapes = basis.T @ stack @ basis
        shapes /= np.maximum(np.trace(shapes, axis1=1, axis2=2), np.finfo(float).tiny)[:, None, None]
        return (shapes - moments.pool(shapes)) * np.sqrt(moments.samples)[:, None, None]

    seen, predicted = differences(moments.outputs), differences(filter @ moments.inputs @ filter)
    return inner(seen, predicted) / (norm(seen) * norm(predicted) or 1)
