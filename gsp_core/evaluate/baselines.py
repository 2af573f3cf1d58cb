"""The standard methods that a learned graph is compared with.

Correlation and graphical lasso take one N x N covariance or correlation matrix of the outputs. Each returns
a symmetric N x N adjacency matrix with a zero diagonal.
"""

import warnings

import numpy as np
from scipy.linalg import eigh
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning

from gsp_core.linalg import Array, compose, norm, symmetrise, without_diagonal
from gsp_core.prepare.factor import correlation

# A common first choice of the lasso's penalty, which leaves most graphs a few edges a node.
ALPHA = 0.2
# scikit-learn's solver fails on nearly singular matrices. Exact inner steps mostly prevent that; if not, the
# matrix is shrunk towards the identity. Each attempt is (tolerance of the inner steps, shrinkage).
_LASSO_ATTEMPTS = ((1e-6, 0.0), (1e-6, 0.05), (1e-7, 0.3))


def correlation_graph(covariance: Array, threshold: float | None = None, *, signed: bool = True) -> Array:
    """The weights max(r_ij - threshold, 0), where r is the correlation matrix.

    Args:
        covariance: N x N.
        threshold: by default the mean correlation of all pairs, which a common factor raises, or 0 if that
            is negative.
        signed: whether only positive correlations are edges. Otherwise |r_ij| takes the place of r_ij.

    Returns:
        The N x N adjacency matrix.
    """
    correlations = correlation(covariance) if signed else np.abs(correlation(covariance))
    if threshold is None:
        threshold = max(float(correlations[np.triu_indices(len(correlations), 1)].mean()), 0.0)
    return without_diagonal(np.maximum(correlations - threshold, 0))


def filtered_correlation_graph(covariance: Array, samples: float) -> Array:
    """The positive correlations without the market and without noise (MacMahon and Garlaschelli, 2015).

    The largest eigenvalue of the correlation matrix goes, and so do those that noise could give: below the
    Marchenko-Pastur edge (1 + sqrt(N / samples))^2, scaled to the variance that the market leaves.

    Args:
        covariance: N x N.
        samples: The number behind it.

    Returns:
        The N x N adjacency matrix.
    """
    values, vectors = np.linalg.eigh(correlation(covariance))
    edge = (1 - values[-1] / len(values)) * (1 + np.sqrt(len(values) / samples)) ** 2
    kept = np.append(values[:-1] * (values[:-1] > edge), 0)
    return without_diagonal(np.maximum(symmetrise(compose(kept, vectors)), 0))


def lasso_graph(covariance: Array, alpha: float = ALPHA, *, signed: bool = True) -> Array | None:
    """The partial correlations -P_ij / sqrt(P_ii P_jj) of graphical lasso.

    The precision matrix P minimises tr(RP) - log det P + alpha sum_{i != j} |P_ij|, where R is the
    correlation matrix (Friedman, Hastie and Tibshirani, 2008).

    Args:
        covariance: N x N.
        alpha: the penalty. A larger one leaves fewer edges.
        signed: whether only positive partial correlations are edges. Otherwise their sizes are returned.

    Returns:
        The N x N adjacency matrix, or None if the solver fails.
    """
    correlations = correlation(covariance)
    for tolerance, shrinkage in _LASSO_ATTEMPTS:
        shrunk = (1 - shrinkage) * correlations + shrinkage * np.eye(len(correlations))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.simplefilter("ignore", RuntimeWarning)
            try:
                _, precision = graphical_lasso(shrunk, alpha, tol=1e-3, enet_tol=tolerance)
            except (FloatingPointError, np.linalg.LinAlgError):
                continue
        partial = without_diagonal(-correlation(symmetrise(precision)))
        return np.maximum(partial, 0) if signed else np.abs(partial)
    return None


def parafac_sem(inputs: Array, outputs: Array, random_start: np.random.Generator | None = None) -> Array:
    """The adjacency matrix A of y = Ay + x, for diagonal input covariances.

    The outputs are slices F diag(r_m) F' of a tensor, with F = inverse(I - A) and r_m known. Alternating
    least squares finds F up to the scale of its columns, which A's zero diagonal then fixes. It starts at
    random, or from the generalised eigenvectors of the first two slices, whose eigenvalues are r_1 / r_2.

    Args:
        inputs: M x N x N diagonal input covariances, with M >= 2.
        outputs: M x N x N output covariances.
        random_start: the generator of a random start, if one is wanted.

    Returns:
        A, N x N and symmetric with a zero diagonal. Its entries may be negative.
    """
    variances = np.einsum("mii->mi", inputs)
    if random_start is None:
        ranks = (variances[0] / variances[1]).argsort().argsort()
        start = np.linalg.inv(eigh(outputs[0], outputs[1])[1]).T[:, ranks]
    else:
        start = random_start.standard_normal(inputs.shape[1:])
    inverse = np.linalg.pinv(_alternating_least_squares(variances, outputs, start))
    return without_diagonal(symmetrise(-inverse / inverse.diagonal()[:, None]))


def _alternating_least_squares(variances: Array, outputs: Array, factor: Array) -> Array:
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
