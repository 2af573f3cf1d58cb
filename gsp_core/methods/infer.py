"""From known covariances, or from a filter, to a graph in one call."""

from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.choices import Method
from gsp_core.identify.identifiability import check_identifiability
from gsp_core.identify.sdr import identify_sdr
from gsp_core.methods.models import printed_sdr
from gsp_core.methods.routes import FreeEigenvalues, JointFit
from gsp_core.prepare.order import canonical_order, reorder
from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.fit import fit_graph
from gsp_core.results import GraphEstimate, Inference


def infer_graph(
    input_covariances: ArrayLike,
    output_covariances: ArrayLike,
    samples: ArrayLike | None = None,
    method: Method = "auto",
    seed: int = 0,
) -> Inference:
    """Find the filter H with C_y,m = H C_x,m H, and the adjacency matrix S of which it is a function.

    "auto" starts from `identify_sdr`, and then looks for the S >= 0 and the coefficients h that minimise

        deviance of the C_y,m under H = sum_l h_l S^l  +  penalties on the edges and on the degree.

    H may also be the inverse or the exponential of that polynomial, and S a Laplacian. Above 120 nodes, the
    weighted distance to the identified filter replaces the deviance.

    Args:
        input_covariances: M x N x N, taken as known.
        output_covariances: M x N x N.
        samples: The number behind each output covariance: one for all, or one per process. None means exact.
        method: "auto" fits S and a polynomial of low degree together, and scales the heaviest edge to 1.
            Relabelling the nodes only relabels its answer. "paper" is the printed recipe: Algorithm 2, then
            the l1 problem at the smallest feasible epsilon, with the first node's degree at 1.
        seed: Seeds the solvers. The same arguments give the same answer.

    Returns:
        The N x N `filter` and `shift`, with the result of each step and any warnings.

    >>> from gsp_core import synthetic
    >>> graph = synthetic.erdos_renyi(12, 0.3, seed=1)
    >>> inputs = synthetic.input_covariances(12, 2, seed=2)
    >>> truth = synthetic.polynomial_filter(graph, [0.5, 0.3, 0.4])
    >>> outputs = synthetic.output_covariances(truth, inputs, samples=1000, seed=3)
    >>> synthetic.f_measure(infer_graph(inputs, outputs, samples=1000).shift, graph)
    1.0
    """
    inputs, outputs = checks.covariance_pairs(input_covariances, output_covariances)
    counts = None if samples is None else checks.per_process(samples, len(inputs), "samples")
    checks.choice(method, get_args(Method), "method")
    generator = checks.generator(seed)
    if method == "paper":
        report = check_identifiability(inputs, outputs, samples=counts)
        identified = printed_sdr(inputs, outputs, seed)
        recovered, estimate = FreeEigenvalues().recover(identified.filter, None, seed), identified.filter
    else:
        order = canonical_order(np.concatenate([outputs, inputs]))
        inputs, outputs = reorder(inputs, order), reorder(outputs, order)
        report = check_identifiability(inputs, outputs, samples=counts)
        identified = identify_sdr(inputs, outputs, weights=counts, seed=seed)
        recovered, estimate = fit_graph(identified.filter, generator, Covariances(inputs, outputs, counts))
        back = order.argsort()
        identified = replace(identified, filter=reorder(identified.filter, back))
        recovered, estimate = (
            replace(recovered, shift=reorder(recovered.shift, back)),
            reorder(estimate, back),
        )
    return Inference(
        filter=estimate,
        shift=recovered.shift,
        identification=identified,
        recovery=recovered,
        identifiability=report,
        warnings=report.warnings + recovered.warnings,
    )


def recover_graph(filter: ArrayLike, *, method: Method = "auto", seed: int = 0) -> GraphEstimate:
    """Recover an adjacency matrix from a filter. With covariances at hand, `infer_graph` does better.

    "auto" looks for the S >= 0 and the coefficients h that minimise, in a weighted Frobenius norm,

        N (N + 1) / 2 * log ||H - sum_l h_l S^l||  +  penalties on the edges and on the degree.

    Args:
        filter: H, N x N and symmetric.
        method: "auto" looks for a sparse graph of which H is a simple function, and leaves the eigenvalues
            free if there is none. The heaviest edge is 1. "paper" is
            `recover_from_templates` with its defaults.
        seed: Seeds the random starts of "auto".

    Returns:
        The estimate, whose `shift` is the N x N adjacency matrix.

    >>> from gsp_core import synthetic
    >>> club = synthetic.karate_club()
    >>> found = recover_graph(synthetic.polynomial_filter(club, [0.5, 0.1, 0.9]))
    >>> synthetic.recovery_error(found.shift, club) < 1e-9, [round(h, 6) for h in found.coefficients]
    (True, [0.5, 0.1, 0.9])
    """
    matrix = checks.symmetric_matrix(filter, "filter")
    checks.choice(method, get_args(Method), "method")
    checks.whole_number(seed, "seed", minimum=0)
    return (FreeEigenvalues() if method == "paper" else JointFit()).recover(matrix, None, seed)
