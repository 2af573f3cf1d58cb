"""The 2^N symmetric filters that each process admits by itself, and how far apart they lie."""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Literal, Self

import numpy as np

from gsp_core.linalg import Array, compose, spectrum_power, symmetrise

Comparison = Literal["all", "neighbours"]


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
        values, vectors = np.linalg.eigh(inputs)
        factors = vectors * spectrum_power(values, 0.5)[:, None, :]
        squares, rotations = np.linalg.eigh(factors.swapaxes(1, 2) @ outputs @ factors)
        bases = (vectors * spectrum_power(values, -0.5)[:, None, :]) @ rotations
        return cls(bases, np.sqrt(squares.clip(min=0)) * (squares > 1e-16 * squares[:, -1:]))

    def filters(self, signs: Array) -> Array:
        """Each process's filter under the given M x N signs."""
        return symmetrise(compose(signs.reshape(self.magnitudes.shape) * self.magnitudes, self.bases))

    def principal(self) -> Array:
        """Each process's positive semidefinite filter."""
        return self.filters(np.ones_like(self.magnitudes))

    def disagreement(self, weights: Array, compare: Comparison = "all") -> Array:
        """W, such that b'Wb is the sum over pairs of processes of w_m w_n ||H_m - H_n||^2.

        The Khatri-Rao matrices A_m of Proposition 4 are never formed: A_m'A_n = (P_m'P_n)^2 * s_m s_n',
        entry by entry.
        """
        processes, nodes = self.magnitudes.shape
        pairs = combinations(range(processes), 2) if compare == "all" else pairwise(range(processes))
        matrix = np.zeros((processes, nodes, processes, nodes))
        totals = np.zeros(processes)
        for first, second in pairs:
            weight = weights[first] * weights[second]
            block = -weight * self._gram(first, second)
            matrix[first, :, second], matrix[second, :, first] = block, block.T
            totals[[first, second]] += weight
        for process in range(processes):
            matrix[process, :, process] = totals[process] * self._gram(process, process)
        return matrix.reshape(processes * nodes, processes * nodes)

    def _gram(self, first: int, second: int) -> Array:
        overlap = self.bases[first].T @ self.bases[second]
        return overlap**2 * np.outer(self.magnitudes[first], self.magnitudes[second])
