"""The methods that the paper compares itself with."""

import warnings

import numpy as np
from scipy.linalg import eigh
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning

from gsp_core.linalg import Array, norm, symmetrise, without_diagonal


def correlation_graph(covariance: Array, threshold: float) -> Array:
    """1 for each pair whose correlation is above the threshold in size."""
    return (np.abs(without_diagonal(_correlation(covariance))) > threshold).astype(float)


def lasso_graph(covariance: Array, penalty: float) -> Array:
    """The sizes of the graphical lasso's partial correlations. Empty where its solver breaks down."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            precision = graphical_lasso(_correlation(covariance), penalty, max_iter=30)[1]
        except FloatingPointError:
            return np.zeros_like(covariance)
    return np.abs(without_diagonal(_correlation(precision)))


def parafac_sem(inputs: Array, outputs: Array, random_start: np.random.Generator | None = None) -> Array:
    """The adjacency matrix A of y = Ay + x, for diagonal input covariances.

    The outputs are slices F diag(r_m) F' of a tensor, with F = inverse(I - A) and r_m known. Alternating
    least squares finds F up to the scale of its columns, which A's zero diagonal then fixes. It starts at
    random, or from the generalised eigenvectors of the first two slices, whose eigenvalues are r_1 / r_2.
    """
    variances = np.einsum("mii->mi", inputs)
    if random_start is None:
        ranks = (variances[0] / variances[1]).argsort().argsort()
        start = np.linalg.inv(eigh(outputs[0], outputs[1])[1]).T[:, ranks]
    else:
        start = random_start.standard_normal(inputs.shape[1:])
    inverse = np.linalg.pinv(_alternate(variances, outputs, start))
    return without_diagonal(symmetrise(-inverse / inverse.diagonal()[:, None]))


def _alternate(variances: Array, outputs: Array, factor: Array) -> Array:
    gram, residual = variances.T @ variances, np.inf
    for _ in range(100):
        for _ in range(10):
            other = factor / np.linalg.norm(factor, axis=0)
            moment = (outputs @ other * variances[:, None, :]).sum(axis=0)
            factor = np.linalg.solve(other.T @ other * gram, moment.T).T
        before, residual = residual, norm(outputs - factor * variances[:, None, :] @ other.T) / norm(outputs)
        if residual < 1e-12 or residual > before * (1 - 1e-4):
            break
    return factor


def _correlation(matrix: Array) -> Array:
    scales = np.sqrt(matrix.diagonal())
    return matrix / np.outer(scales, scales)
