"""The null model of every check: in each process, the nodes share one factor and nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gsp_core.evaluate.splits import Mask
from gsp_core.linalg import Array, norm, without_diagonal
from gsp_core.prepare import factor

# An edge is left out of the fit while its residual exceeds this many standard errors.
_OUTLIER, _REFITS = 3.0, 3


@dataclass(frozen=True, eq=False)
class CommonFactor:
    """A one-factor model of each of M processes, fitted without a graph's significant edges.

    Those edges would bias the loadings, and give unrelated nodes a residual correlation.

    Attributes:
        loadings: M x N. A process without a factor has zeros.
        residual: N x N. Each pair's correlation less the factor's part, as a mean over all samples.
        left_out: N x N, true for the pairs that the fit ignored.
    """

    loadings: Array
    residual: Array
    left_out: Mask

    @classmethod
    def fit(cls, signals: Sequence[Array], ratios: Sequence[float], weights: Array) -> Self:
        """Fit one factor to each process.

        Args:
            signals: P x N values for each of M processes.
            ratios: Each process's effective sample size over its sample size.
            weights: The signed N x N graph, whose edges may be left out of the fit.

        Returns:
            The loadings, the residual correlations, and the pairs that were left out.
        """
        counts = np.array([len(values) for values in signals])
        shares, effective = counts / counts.sum(), float(counts @ ratios)
        each = [scores.T @ scores / len(scores) for scores in map(standardised, signals)]
        pooled = np.average(each, axis=0, weights=shares)
        linked = _above_median_edges(np.abs(weights))
        for _ in range(_REFITS):
            left_out = linked
            loadings = np.array([_loadings(one, left_out, n) for one, n in zip(each, counts, strict=True)])
            own = np.sqrt(1 - loadings**2)
            residual = pooled - (shares * loadings.T) @ loadings
            errors = (shares * own.T) @ own / np.sqrt(effective)
            linked = left_out & (residual * np.sign(weights) > _OUTLIER * errors)
            if (linked == left_out).all():
                break
        return cls(loadings, residual, left_out)


def standardised(values: Array) -> Array:
    """The P x N values with columns of mean 0 and variance 1. A constant column becomes 0."""
    scores = values - values.mean(axis=0)
    scales = np.sqrt(np.einsum("ti,ti->i", scores, scores) / len(scores))
    scores /= np.where(scales > 0, scales, 1)
    return scores


def _above_median_edges(shift: Array) -> Mask:
    """The edges that the fit may ignore: those above the median weight at both of their nodes.

    Each node thus keeps at least half of its pairs, without which a dense graph would hide the factor.
    """
    heavier = shift > np.median(shift, axis=1)
    return heavier & heavier.T


def _loadings(correlations: Array, left_out: Mask, samples: int) -> Array:
    """Zeros if the factor lies below the Marchenko-Pastur edge, where it cannot be told from noise."""
    found = factor.loadings(correlations, left_out)
    fitted = without_diagonal(correlations * ~left_out)
    edge = (1 + np.sqrt(len(found) / samples)) ** 2 - 1
    return found * (norm(fitted @ found) > edge * norm(found))
