"""Which checks of `gsp_core.evaluate.trust` suit an estimator."""

from collections.abc import Sequence

from gsp_core.evaluate.halves import SplitHalfSampler
from gsp_core.evaluate.trust import Checks, Trust, gather_evidence
from gsp_core.linalg import Array
from gsp_core.methods.choice import Estimator
from gsp_core.methods.models import CovarianceModel, PairsModel, ResolventModel
from gsp_core.methods.routes import FreeEigenvalues, JointFit, TiedRoute
from gsp_core.prepare.moments import Process


def checks_for(estimator: Estimator) -> Checks:
    """The tests that say what an edge of this estimator claims."""
    # With inputs of any covariance, linked nodes may have uncorrelated outputs, and unrelated ones need not.
    correlation = not isinstance(estimator.model, PairsModel | CovarianceModel)
    # These routes also join nodes that only share neighbours, so a firm weight would prove nothing more.
    closed_form = isinstance(estimator.route, TiedRoute)
    slow = isinstance(estimator.route, JointFit | FreeEigenvalues)
    direct = isinstance(estimator.model, ResolventModel)
    return Checks(correlation=correlation, weight=not (correlation and closed_form), direct=direct, slow=slow)


def trust_in(weights: Array, estimator: Estimator, processes: Sequence[Process], seed: int = 0) -> Trust:
    """The evidence and the N x N q-values of the signed graph of `processes`, as the pipeline finds them.

    `seed` is that of the surrogates, which the pipeline fixes at 0.
    """
    checks, sampler = checks_for(estimator), SplitHalfSampler(processes, estimator)
    halves = list(sampler.graphs(range(checks.halves), seed))
    null_halves = sampler.null_graphs(weights, checks.null_draws(len(weights)), seed)
    return gather_evidence(processes, estimator, weights, checks, halves, null_halves)
