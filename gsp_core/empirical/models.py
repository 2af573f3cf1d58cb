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

from gsp_core import identify_pairs_from_moments, identify_psd, identify_sdr
from gsp_core.empirical import factor
from gsp_core.empirical.moments import Moments, Process
from gsp_core.empirical.recipe import FULL, Recipe
from gsp_core.empirical.tied import contrast
from gsp_core.linalg import Array, inner

Model = Literal["pairs", "covariances", "factor"]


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
    """`structured` for all processes at once, each weighted by its structure over its noise."""
    weights = moments.effective.copy()
    if recipe.weighting:
        noise = 1 / moments.effective
        structure = np.array([factor.beyond_factor(outputs) for outputs in moments.outputs]) - noise
        # The floor is the standard error of that structure, so that luck alone gives no process all the weight.
        weights *= np.sqrt(np.maximum(structure, 2 * noise / moments.nodes))
    inputs, outputs = (
        np.average(stack, axis=0, weights=weights) for stack in (moments.inputs, moments.outputs)
    )
    return structured(inputs, outputs, weights.sum() ** 2 / (weights**2 / moments.effective).sum(), recipe)


def choose_model(processes: Sequence[Process], *, allow_pairs: bool = True, seed: int = 0) -> Model:
    """Try the readings from the most to the least demanding, and take the first that holds."""
    moments = Moments.of(processes)
    if allow_pairs and _pairs_explain_outputs(moments):
        return "pairs"
    if moments.samples.max() <= moments.nodes + 1:
        return "factor"
    if len(processes) > 1 and _inputs_explain_differences(moments, seed):
        return "covariances"
    scored = Moments.of([process.scored() for process in processes])
    inputs, outputs, _ = pooled(scored)
    by_factor = contrast(identify_psd(inputs, outputs).filter)
    by_sample = contrast(identify_psd(moments.pool(moments.inputs), moments.pool(moments.outputs)).filter)
    return "covariances" if by_sample.peak > max(by_factor.peak, 3.5) else "factor"


def _pairs_explain_outputs(moments: Moments) -> bool:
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
    left_by_own = float(np.trace(outputs) - ((cross.diagonal() / factor.spreads(inputs)) ** 2).sum())
    # An F test of the whole filter against its diagonal.
    added = max(parameters - nodes, 1)
    ratio = (left_by_own - left) / added / (left / spare)
    if ratio < 1 + 5 * np.sqrt(2 / added + 2 / spare):
        return False
    if left / spare < 0.25 * left_by_own / (nodes * (samples - 1)):
        return True
    shared = factor.beyond_factor(outputs) - 1 / samples
    return factor.beyond_factor(residual) - nodes / spare < 0.25 * shared


def _inputs_explain_differences(moments: Moments, seed: int) -> bool:
    """Whether H C_x,m H follows the output covariances' differences between processes."""
    filter = identify_sdr(moments.inputs, moments.outputs, weights=moments.samples, seed=seed).filter
    scales = factor.spreads(moments.pool(moments.outputs))

    def differences(stack: Array) -> Array:
        shapes = stack / np.outer(scales, scales)
        shapes /= np.maximum(np.trace(shapes, axis1=1, axis2=2), np.finfo(float).tiny)[:, None, None]
        return (shapes - moments.pool(shapes)) * np.sqrt(moments.samples)[:, None, None]

    seen, predicted = differences(moments.outputs), differences(filter @ moments.inputs @ filter)
    return inner(seen, predicted) > FOLLOW * np.sqrt(inner(seen, seen) * inner(predicted, predicted))


FOLLOW = 0.7
