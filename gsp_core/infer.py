"""From covariances to a graph in one call."""

from typing import get_args

from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.identify.report import check_identifiability
from gsp_core.identify.sdr import identify_sdr
from gsp_core.recover.graph import Method, recover_graph
from gsp_core.results import Inference


def infer_graph(
    input_covariances: ArrayLike,
    output_covariances: ArrayLike,
    samples: ArrayLike | None = None,
    method: Method = "auto",
    seed: int = 0,
) -> Inference:
    """Identify the filter, then recover the graph."""
    checks.choice(method, get_args(Method), "method")
    report = check_identifiability(input_covariances, output_covariances, samples=samples)
    identified = identify_sdr(input_covariances, output_covariances, weights=samples, seed=seed)
    recovered = recover_graph(identified.filter, method=method)
    return Inference(
        filter=identified.filter,
        shift=recovered.shift,
        identification=identified,
        recovery=recovered,
        identifiability=report,
        warnings=report.warnings + recovered.warnings,
    )
