"""The graphs that anyone can get from the outputs' correlations alone."""

import warnings

import numpy as np
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning

from gsp_core.linalg import Array, symmetrise, without_diagonal
from gsp_core.prepare.factor import correlation

# A common first choice, which leaves most graphs a few edges a node.
ALPHA = 0.2


def correlation_graph(correlations: Array) -> Array:
    """Each pair's correlation above the mean of all pairs, which a common factor raises."""
    mean = correlations[np.triu_indices(len(correlations), 1)].mean()
    return without_diagonal(np.maximum(correlations - max(mean, 0), 0))


def lasso_graph(correlations: Array, alpha: float = ALPHA) -> Array | None:
    """Graphical lasso's positive partial correlations, or None if scikit-learn's solver fails.

    It does fail on nearly singular matrices. Solving its inner steps more exactly than by default mostly
    prevents that; if not, the matrix is moved towards the identity.
    """
    for tolerance, share in ((1e-6, 0.0), (1e-6, 0.05), (1e-7, 0.3)):
        shrunk = (1 - share) * correlations + share * np.eye(len(correlations))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.simplefilter("ignore", RuntimeWarning)
            try:
                _, inverse = graphical_lasso(shrunk, alpha, tol=1e-3, enet_tol=tolerance)
            except (FloatingPointError, np.linalg.LinAlgError):
                continue
        return without_diagonal(np.maximum(-correlation(symmetrise(inverse)), 0))
    return None
