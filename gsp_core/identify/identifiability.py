"""Whether the covariances determine the filter (Propositions 3 and 4)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from gsp_core import checks
from gsp_core.identify.roots import Roots
from gsp_core.linalg import Array, rank
from gsp_core.results import Identifiability

# Exact inputs closer than this differ by less than W, which squares the difference, can resolve.
_SMALLEST_DIVERSITY = 1e-5
# Above this many signs, the rank of Psi costs as much as the identification itself.
_LARGEST_RANK_TEST = 1000


def check_identifiability(
    input_covariances: ArrayLike,
    output_covariances: ArrayLike,
    *,
    samples: ArrayLike | None = None,
    assume_psd: bool = False,
) -> Identifiability:
    """Look for what would leave the filter undetermined, and name each cause.

    The causes are "singular_inputs", "singular_outputs", "one_process", "similar_inputs" and "free_signs".
    The last three concern signs, and do not arise for a filter known to be positive semidefinite.

    Args:
        input_covariances: M x N x N.
        output_covariances: M x N x N.
        samples: Behind each output covariance; None if exact. Inputs must differ by more than the noise.
        assume_psd: Whether the filter is known to be positive semidefinite.

    Returns:
        The report, with a warning for each cause.

    >>> check_identifiability(np.eye(3), 2 * np.eye(3)).causes
    ('one_process',)
    """
    inputs, outputs = checks.covariance_pairs(input_covariances, output_covariances)
    processes, nodes, _ = inputs.shape
    noise = (
        0.0 if samples is None else float(checks.per_process(samples, processes, "samples").mean() ** -0.5)
    )
    input_ranks, output_ranks = tuple(map(rank, inputs)), tuple(map(rank, outputs))
    diversity = _diversity(inputs)
    findings: dict[str, str] = {}
    free_signs = None
    if min(input_ranks) < nodes:
        findings["singular_inputs"] = (
            f"An input covariance is singular (rank {min(input_ranks)} of {nodes}), so that process says "
            "nothing about the filter in the missing directions. Use more samples or fewer nodes, or shrink "
            "it."
        )
    if min(output_ranks) < nodes:
        findings["singular_outputs"] = (
            f"An output covariance is singular (rank {min(output_ranks)} of {nodes}): there are fewer "
            "samples than nodes, some nodes are constant or copies of others, or the filter is singular."
        )
    if assume_psd:
        pass
    elif processes == 1:
        findings["one_process"] = (
            f"One process cannot identify an indefinite filter: 2^{nodes} symmetric filters fit it equally "
            "well. Add a process with a different input covariance, unless the filter is positive "
            "semidefinite."
        )
    elif diversity < max(_SMALLEST_DIVERSITY, noise):
        findings["similar_inputs"] = (
            f"The input covariances are nearly identical up to scale (they differ by {diversity:.1g}), so "
            "they act as one process, which cannot identify an indefinite filter. Use processes whose "
            "inputs differ."
        )
    elif not findings and processes * nodes <= _LARGEST_RANK_TEST:
        free_signs = _kernel_dimension(inputs, outputs)
        if free_signs > 1:
            findings["free_signs"] = (
                f"{free_signs} groups of signs can be flipped without changing the fit: the inputs and the "
                "filter share eigenvectors or split into the same blocks. Add a process whose input mixes "
                "them."
            )
    return Identifiability(
        identifiable=not findings,
        causes=tuple(findings),
        warnings=tuple(findings.values()),
        input_ranks=input_ranks,
        output_ranks=output_ranks,
        input_diversity=diversity,
        free_signs=free_signs,
    )


def _diversity(inputs: Array) -> float:
    rows = inputs.reshape(len(inputs), -1)
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return max(float(np.linalg.norm(rows - row, axis=1).max()) for row in rows)


def _kernel_dimension(inputs: Array, outputs: Array) -> int:
    matrix = Roots.of(inputs, outputs).disagreement(np.ones(len(inputs)))
    scales = np.sqrt(matrix.diagonal()).clip(min=np.finfo(float).tiny)
    # Noise lifts even the true signs out of the kernel, so the answer is never below 1.
    return max(1, len(matrix) - int(lapack.dpstrf(matrix / scales / scales[:, None], tol=1e-11)[2]))
