"""Which checks of `gsp_core.evaluate.trust` suit an estimator."""

from collections.abc import Sequence
from dataclasses import replace

from gsp_core.evaluate.trust import Checks, Trust, weigh
from gsp_core.linalg import Array
from gsp_core.methods.choice import Estimator
from gsp_core.methods.models import CovarianceModel, PairsModel, ResolventModel
from gsp_core.methods.routes import DirectPairs, FreeEigenvalues, JointFit, LeadingTemplates
from gsp_core.prepare.moments import Process


def checks_for(estimator: Estimator) -> Checks:
    # With inputs of any covariance, linked nodes may have uncorrelated outputs, and unrelated ones need not.
    correlation = not isinstance(estimator.model, PairsModel | CovarianceModel)
    # These routes also join nodes that only share neighbours, so a firm weight would prove nothing more.
    closed_form = isinstance(estimator.route, DirectPairs | LeadingTemplates)
    slow = isinstance(estimator.route, JointFit | FreeEigenvalues)
    lags = isinstance(estimator.model, ResolventModel)
    return Checks(correlation=correlation, weight=not (correlation and closed_form), lags=lags, slow=slow)


def trust_in(shift: Array, estimator: Estimator, processes: Sequence[Process], seed: int = 0) -> Trust:
    """The evidence for `shift`, the graph of `processes`. It does not depend on the estimator's own seed."""
    fixed = replace(estimator, seed=seed)
    return weigh(processes, fixed, shift, checks_for(fixed), seed)
