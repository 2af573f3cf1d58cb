"""The filter H, from the covariances."""

from dataclasses import replace

import numpy as np

import gsp_core
from graphtide.tasks.common.arrays import matrix_table, moments_of
from graphtide.tasks.common.method import MethodSettings, Solver
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import FILTER
from gsp_core.linalg import Array, compose, symmetrise
from gsp_core.methods.evidence import Model, definite_unless_rejected, pooled, structured
from gsp_core.prepare.moments import Moments
from gsp_core.prepare.recipe import FULL, Recipe

# Steps times processes times N^3: about a quarter of a second.
_PGD_WORK = 4e8


def identify(covariances: Product, settings: MethodSettings, recipe: Recipe = FULL) -> Product:
    """Identify the filter, and say whether the data determine it."""
    nodes, moments = moments_of(covariances)
    model = covariances.facts["model"]
    found, shrinkage = estimate_filter(moments, model, settings, recipe)
    doubts = _doubts(moments, model, found)
    facts = found.diagnostics() | {
        "model": model,
        "normal_scores": covariances.facts["normal_scores"],
        "shrinkage": shrinkage,
        "effective_samples": float(moments.effective.sum()) / covariances.facts["overlap"],
        "identifiable": not doubts,
        "doubts": doubts,
    }
    warnings = dict.fromkeys([*found.warnings, *doubts])
    return Product.of({FILTER: matrix_table(nodes, value=found.filter)}, facts, warnings)


def estimate_filter(
    moments: Moments, model: Model, settings: MethodSettings, recipe: Recipe = FULL
) -> tuple[gsp_core.FilterEstimate, float]:
    """The filter, and the shrinkage of the output covariance behind it."""
    if model == "pairs":
        means = moments.pool(moments.inputs), moments.pool(moments.cross)
        return gsp_core.identify_pairs_from_moments(*means), 0.0
    if model == "covariances":
        if settings.method == "auto" and settings.solver is None:
            return definite_unless_rejected(moments, settings.seed), 0.0
        solver = settings.solver or "sdr"
        return _solve(solver, moments.inputs, moments.outputs, moments.samples, settings.seed), 0.0
    if settings.solver in (None, "psd", "pgd"):
        inputs, outputs, shrinkage = pooled(moments, recipe)
        return _solve(
            settings.solver or "psd", inputs[None], outputs[None], np.ones(1), settings.seed
        ), shrinkage
    each = [
        structured(*one, recipe)
        for one in zip(moments.inputs, moments.outputs, moments.effective, strict=True)
    ]
    inputs, outputs, shares = (np.array(column) for column in zip(*each, strict=True))
    found = _solve("sdr", inputs, outputs, moments.samples, settings.seed)
    # Inputs this alike leave the signs of the eigenvalues open, and a diffusion has positive ones.
    values, vectors = np.linalg.eigh(found.filter)
    return replace(found, filter=symmetrise(compose(np.abs(values), vectors))), float(moments.pool(shares))


def _solve(
    solver: Solver, inputs: Array, outputs: Array, weights: Array, seed: int
) -> gsp_core.FilterEstimate:
    if solver == "psd":
        return gsp_core.identify_psd(inputs, outputs, weights=weights)
    if solver == "pgd":
        # One start, from the positive semidefinite solution: a run repeats this for every resample.
        steps = int(np.clip(_PGD_WORK / inputs.size / inputs.shape[1], 40, 3000))
        return gsp_core.identify_pgd(
            inputs, outputs, weights=weights, restarts=1, max_iterations=steps, seed=seed
        )
    return gsp_core.identify_sdr(inputs, outputs, weights=weights, seed=seed)


def _doubts(moments: Moments, model: Model, found: gsp_core.FilterEstimate) -> list[str]:
    """Why the data may not determine the filter. The factor model's is always unique."""
    if model == "factor":
        return []
    if model == "pairs":
        return list(found.warnings)
    report = gsp_core.check_identifiability(
        moments.inputs, moments.outputs, samples=moments.samples, assume_psd=found.solver == "psd"
    )
    return list(report.warnings)
