"""Which reading of the signals the data support.

pairs: each output is the filter applied to its own input, so the two samples' cross-covariance gives H.
covariances: inputs and outputs need not be paired, but C_y = H C_x H holds with the measured C_x.
factor: the inputs are one common factor plus independent shocks, and whatever else the outputs share is the
graph. This suits measured data, where the graph has already mixed the inputs, so that with their sample
covariance it would cancel out of H.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from gsp_core import FilterEstimate, GraphEstimate, identify_pairs_from_moments, identify_psd, identify_sdr
from gsp_core.evaluate.splits import agreement, alternating_halves
from gsp_core.linalg import Array, inner, norm
from gsp_core.prepare import factor
from gsp_core.prepare.moments import Moments, Process
from gsp_core.prepare.recipe import FULL, Recipe
from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.fit import fit_graph
from gsp_core.recover.tied import LEAST_PEAK, contrast

Model = Literal["pairs", "covariances", "factor"]

# Free signs are more parameters and always fit a little better. They must cut the error to this share.
_SIGNS_MUST_CUT = 0.7
# The cosine between predicted and seen differences of processes, above which the inputs account for them.
_FOLLOWS, _FOLLOWS_CLOSELY = 0.6, 0.85
# The deviance over what sampling noise explains. Simulated true graphs give 0.5 to 1.3.
_GOOD_MISFIT = 1.35
# Above this many nodes three trial fits take too long.
_LARGEST_TRIAL = 120


def structured(
    inputs: Array, outputs: Array, samples: float, recipe: Recipe = FULL
) -> tuple[Array, Array, float]:
    """The factor model's input and output covariances, and the shrinkage of the latter."""
    ridge = factor.LEAST_SHRINKAGE * np.eye(len(inputs))
    inputs, outputs = factor.correlation(inputs), factor.correlation(outputs)
    if not recipe.inputs:
        inputs = np.eye(len(inputs))
    inputs = factor.one_factor(inputs) if recipe.factor else inputs + ridge
    outputs, share = factor.shrink(outputs, samples) if recipe.shrinkage else (outputs, 0.0)
    return inputs, outputs, share


def pooled(moments: Moments, recipe: Recipe = FULL) -> tuple[Array, Array, float]:
    """`structured` for all processes at once."""
    return structured(
        moments.pool(moments.inputs), moments.pool(moments.outputs), moments.effective.sum(), recipe
    )


def definite_unless_rejected(moments: Moments, seed: int) -> FilterEstimate:
    """The positive semidefinite filter, unless free signs fit the covariances clearly better.

    Where the processes' inputs are alike, any signs fit about as well, and the relaxation's are arbitrary.
    """
    definite = identify_psd(moments.inputs, moments.outputs, weights=moments.samples)
    if len(moments.samples) == 1:
        return definite
    signed = identify_sdr(moments.inputs, moments.outputs, weights=moments.samples, seed=seed)
    errors = [
        moments.pool((found.filter @ moments.inputs @ found.filter - moments.outputs) ** 2).sum()
        for found in (definite, signed)
    ]
    return signed if errors[1] < _SIGNS_MUST_CUT * errors[0] else definite


def fitted_graph(filter: Array, moments: Moments | None, seed: int) -> GraphEstimate:
    """The joint fit of a sparse graph and a polynomial, judged by the covariances if they are given."""
    # The fit takes the input covariances as known. Here they are as noisy as the outputs', which doubles
    # the variance.
    samples = None if moments is None else np.maximum(moments.effective / 2, 2)
    covariances = None if moments is None else Covariances(moments.inputs, moments.outputs, samples)
    return fit_graph(filter, np.random.default_rng(seed), covariances)[0]


def choose_model(processes: Sequence[Process], *, allow_pairs: bool = True, seed: int = 0) -> Model:
    """Try the readings from the most to the least demanding, and take the first that holds."""
    moments = Moments.of(processes)
    if allow_pairs and pairs_explain_outputs(moments):
        return "pairs"
    if moments.samples.max() <= moments.nodes + 1:
        return "factor"
    filter = definite_unless_rejected(moments, seed).filter
    inputs, outputs, _ = pooled(Moments.of([process.scored() for process in processes]))
    by_factor, by_sample = contrast(identify_psd(inputs, outputs).filter), contrast(filter)
    # Markets and cities change their inputs and outputs together, which mimics a filter. So where the factor
    # model shows a graph, it takes more to overrule it.
    rival = by_factor.peak > LEAST_PEAK
    if len(processes) > 1 and _follows(moments, filter) > (_FOLLOWS_CLOSELY if rival else _FOLLOWS):
        return "covariances"
    if by_sample.peak > max(by_factor.peak, LEAST_PEAK) and (by_sample.is_clear or not rival):
        return "covariances"
    return "covariances" if _sparse_fit_repeats(processes, moments, filter, seed) else "factor"


def _sparse_fit_repeats(processes: Sequence[Process], moments: Moments, filter: Array, seed: int) -> bool:
    """Whether a sparse graph explains the covariances to within noise, and both halves find the same one."""
    if moments.nodes > _LARGEST_TRIAL or moments.samples.min() < 3 * moments.nodes:
        return False
    whole = fitted_graph(filter, moments, seed)
    if whole.misfit is None or whole.misfit > _GOOD_MISFIT or not whole.shift.any():
        return False
    halves = [Moments.of(half) for half in alternating_halves(processes, 4) if half]
    graphs = [fitted_graph(definite_unless_rejected(half, seed).filter, half, seed).shift for half in halves]
    return len(graphs) == 2 and agreement(*graphs) > 0.5


def pairs_explain_outputs(moments: Moments) -> bool:
    """Whether other nodes' inputs predict an output, and leave little that outputs still share."""
    inputs, outputs, cross = (
        moments.pool(stack) for stack in (moments.inputs, moments.outputs, moments.cross)
    )
    nodes, samples = moments.nodes, float((moments.samples - 1).sum())
    rank = min(nodes, samples)
    parameters = rank * nodes - rank * (rank - 1) / 2
    spare = nodes * samples - parameters
    if spare < nodes:
        return False
    filter = identify_pairs_from_moments(inputs, cross).filter
    residual = outputs - filter @ cross.T - cross @ filter + filter @ inputs @ filter
    left = max(float(np.trace(residual)), 1e-12 * float(np.trace(outputs)))
    left_by_own = float(np.trace(outputs)) - _explained_without_graph(inputs, cross)
    # An F test of the whole filter against that.
    added = max(parameters - 2 * nodes, 1)
    ratio = (left_by_own - left) / added / (left / spare)
    if ratio < 1 + 5 * np.sqrt(2 / added + 2 / spare):
        return False
    if left / spare < 0.25 * left_by_own / (nodes * (samples - 1)):
        return True
    shared = factor.beyond_factor(outputs) - 1 / samples
    return factor.beyond_factor(residual) - nodes / spare < 0.25 * shared


def _explained_without_graph(inputs: Array, cross: Array) -> float:
    """The outputs' variance that each node's own input and the inputs' common factor predict."""
    scales, correlations = factor.standard_deviations(inputs), factor.correlation(inputs)
    loadings, cross = factor.loadings(correlations), cross / scales
    weights = loadings / (1 - loadings**2)
    shared, own = correlations @ weights, cross.diagonal()
    fresh = np.maximum(weights @ shared - shared**2, 1e-9)
    return float((own**2 + (cross @ weights - own * shared) ** 2 / fresh).sum())


def _follows(moments: Moments, filter: Array) -> float:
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
