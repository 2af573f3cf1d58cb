"""The 2^N symmetric filters that each process admits by itself, and how far apart they lie."""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Literal, Self

import numpy as np
from scipy.linalg import lapack

from gsp_core.linalg import LARGE, Array, compose, map_matrices, spectrum_power, symmetrise

Comparison = Literal["all", "neighbours"]

# A Cholesky factor whose reciprocal condition number is above this belongs to a covariance of full rank.
_WELL_CONDITIONED = 1e-5


@dataclass(frozen=True)
class Roots:
    """The solutions of C_y = H C_x H, which are P diag(b * s) P' for any signs b.

    Attributes:
        bases: P = C_x^(-1/2) V for each process, with V the eigenvectors of C_x^(1/2) C_y C_x^(1/2).
        magnitudes: s, the square roots of that matrix's eigenvalues, M x N.
    """

    bases: Array
    magnitudes: Array

    @classmethod
    def of(cls, inputs: Array, outputs: Array) -> Self:
        """The roots of M x N x N input and output covariances."""
        bases, magnitudes = zip(*map_matrices(_root, inputs.shape[1], inputs, outputs), strict=True)
        return cls(np.array(bases), np.array(magnitudes))

    def filters(self, signs: Array) -> Array:
        """Each process's filter under the given M x N signs: M x N x N."""
        values = signs.reshape(self.magnitudes.shape) * self.magnitudes
        return symmetrise(np.array(map_matrices(compose, values.shape[1], values, self.bases)))

    def principal(self) -> Array:
        """Each process's positive semidefinite filter: M x N x N."""
        return self.filters(np.ones_like(self.magnitudes))

    def disagreement(self, weights: Array, compare: Comparison = "all") -> Array:
        """The MN x MN matrix W for which b'Wb sums w_m w_n ||H_m - H_n||^2 over pairs of processes.

        The Khatri-Rao matrices A_m of Proposition 4 are never formed: A_m'A_n = (P_m'P_n)^2 * s_m s_n',
        entry by entry.
        """
        processes, nodes = self.magnitudes.shape
        pairs = combinations(range(processes), 2) if compare == "all" else pairwise(range(processes))
        scales = {(process, process): 0.0 for process in range(processes)}
        for first, second in pairs:
            weight = weights[first] * weights[second]
            scales[first, second] = -weight
            scales[first, first] += weight
            scales[second, second] += weight
        matrix = np.zeros((processes, nodes, processes, nodes))

        def fill(pair: tuple[int, int]) -> None:
            first, second = pair
            block = scales[pair] * self._gram(first, second)
            matrix[second, :, first], matrix[first, :, second] = block.T, block

        map_matrices(fill, nodes, scales)
        return matrix.reshape(processes * nodes, processes * nodes)

    def _gram(self, first: int, second: int) -> Array:
        overlap = self.bases[first].T @ self.bases[second]
        return overlap**2 * np.outer(self.magnitudes[first], self.magnitudes[second])


def _root(inputs: Array, outputs: Array) -> tuple[Array, Array]:
    """P and s of one process. Any F with C_x = F F' may stand for C_x^(1/2), and gives the same P."""
    factor, inverse = _factors(inputs)
    squares, rotations = np.linalg.eigh(factor.T @ outputs @ factor)
    return inverse.T @ rotations, np.sqrt(squares.clip(min=0)) * (squares > 1e-16 * squares[-1])


def _factors(covariance: Array) -> tuple[Array, Array]:
    """F and its pseudo-inverse. Cholesky's factor is quicker than the eigenvectors, but needs full rank."""
    if len(covariance) >= LARGE:
        factor, failed = lapack.dpotrf(covariance, lower=True)
        if not failed:
            inverse = lapack.dtrtri(factor, lower=True)[0]
            if _WELL_CONDITIONED * np.linalg.norm(factor, 1) * np.linalg.norm(inverse, 1) < 1:
                return factor, inverse
    values, vectors = np.linalg.eigh(covariance)
    return vectors * spectrum_power(values, 0.5), (vectors * spectrum_power(values, -0.5)).T
