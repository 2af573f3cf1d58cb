"""Templates from outputs alone, as if the inputs were white."""

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.linalg import matrix_power, symmetrise
from gsp_core.results import FilterEstimate


def identify_stationary(
    output_covariances: ArrayLike, *, whiten_with: ArrayLike | None = None
) -> FilterEstimate:
    """Take the principal square root of the mean output covariance.

    White inputs give C_y = H^2, so the root has the filter's eigenvectors and the magnitudes of its
    eigenvalues. With input covariances in `whiten_with`, C_x^(1/2) C_y C_x^(1/2) stands in for C_y. That is
    the paper's whitened baseline; it has the filter's eigenvectors only if C_x has them too.

    Args:
        output_covariances: M x N x N, or N x N for one process.
        whiten_with: Input covariances of the same shape.

    Returns:
        The estimate, whose `filter` is the N x N root.

    >>> identify_stationary([[5.0, 4.0], [4.0, 5.0]]).filter.round(9).tolist()
    [[2.0, 1.0], [1.0, 2.0]]
    """
    outputs = checks.covariances(output_covariances, "output_covariances")
    if whiten_with is not None:
        inputs = checks.covariances(whiten_with, "whiten_with")
        checks.same_shape(inputs, "whiten_with", outputs, "output_covariances")
        roots = matrix_power(inputs, 0.5)
        outputs = roots @ outputs @ roots
    mean = outputs.mean(axis=0)
    return FilterEstimate(
        filter=symmetrise(matrix_power(mean, 0.5)),
        solver="stationary",
        cost=float(np.sum((outputs - mean) ** 2)),
        iterations=0,
        converged=True,
        stop_reason="closed form",
    )
