"""The matrices that share a filter's eigenvectors."""

from typing import Self

import numpy as np

from gsp_core.linalg import Array, compose, norm, symmetrise

# Eigenvalues closer than this share of the largest are one repeated eigenvalue. A filter found from exact
# covariances is about this accurate, so closer eigenvectors are arbitrary mixtures.
_REPEATED = 1e-8


class Span:
    """The span of the spectral templates, in orthonormal coordinates.

    A repeated eigenvalue has no preferred eigenvectors. Mostly the shift repeats it too, and its eigenspace
    is one template. With `split`, the shift may be any symmetric matrix on that eigenspace, as when an even
    filter folds the eigenvalues l and -l together. Neither depends on the basis that `eigh` happens to
    return.
    """

    def __init__(self, values: Array, vectors: Array, *, split: bool = False) -> None:
        self.values, self.vectors = values, vectors
        self.groups = np.concatenate([[0], np.cumsum(np.diff(values) > _REPEATED * np.abs(values).max())])
        self._sizes = np.bincount(self.groups)
        self.blocks = np.equal.outer(self.groups, self.groups) if split else None

    @classmethod
    def of(cls, matrix: Array) -> Self:
        """The span of a symmetric N x N matrix's eigenvectors."""
        return cls(*np.linalg.eigh(matrix))

    @property
    def has_repeats(self) -> bool:
        """Whether any eigenvalue is repeated."""
        return len(self._sizes) < len(self.values)

    @property
    def can_split(self) -> bool:
        """False if one eigenvalue fills over half the space, where any small graph would fit exactly."""
        return bool(self._sizes.max() <= max(2, len(self.values) / 2))

    def split(self) -> "Span":
        """The larger span that allows any symmetric matrix on each eigenspace."""
        return Span(self.values, self.vectors, split=True)

    def coordinates(self, matrix: Array) -> Array:
        """The K coordinates of an N x N matrix's orthogonal projection on the span, of dimension K."""
        product = matrix @ self.vectors
        if self.blocks is not None:
            return (self.vectors.T @ product)[self.blocks]
        return np.bincount(self.groups, np.einsum("ij,ij->j", self.vectors, product)) / np.sqrt(self._sizes)

    def matrix(self, coordinates: Array) -> Array:
        """The N x N matrix with these K coordinates."""
        if self.blocks is None:
            return compose((coordinates / np.sqrt(self._sizes))[self.groups], self.vectors)
        rotated = np.zeros_like(self.vectors)
        rotated[self.blocks] = coordinates
        return symmetrise(self.vectors @ rotated @ self.vectors.T)

    def residual(self, matrix: Array) -> Array:
        """An N x N matrix less its projection on the span."""
        return matrix - self.matrix(self.coordinates(matrix))

    def distance(self, matrix: Array) -> float:
        """The Frobenius distance from an N x N matrix to the span."""
        return norm(self.residual(matrix))
