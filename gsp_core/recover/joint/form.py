"""The ways in which a filter may depend on a graph."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gsp_core.linalg import Array, compose, symmetrise

Link = Literal["polynomial", "resolvent", "exponential"]


@dataclass(frozen=True)
class Form:
    """H is a polynomial of the shift, the inverse of one, or the exponential of one.

    The shift is the adjacency matrix or the Laplacian.
    """

    link: Link = "polynomial"
    laplacian: bool = False

    def shift(self, graph: Array) -> Array:
        """The N x N shift of an N x N adjacency matrix: the matrix itself, or its Laplacian."""
        return np.diag(graph.sum(axis=1)) - graph if self.laplacian else graph

    def to_graph(self, gradient: Array) -> Array:
        """The N x N gradient in the adjacency matrix, from one in the shift."""
        return gradient.diagonal()[:, None] - gradient if self.laplacian else gradient

    def filter(self, polynomial: Array) -> tuple[Array, Callable[[Array], Array]]:
        """H, from the N x N polynomial, and a function from a gradient in H to one in the polynomial."""
        if self.link == "polynomial":
            return polynomial, lambda gradient: gradient
        values, vectors = np.linalg.eigh(polynomial)
        if self.link == "resolvent":
            gains = values / (values**2 + 1e-30)
            slopes = -np.outer(gains, gains)
        else:
            gains = np.exp(values.clip(max=50))  # a trial step may overshoot
            gaps = np.abs(np.subtract.outer(values, values)) + 1e-12
            slopes = np.maximum.outer(gains, gains) * -np.expm1(-gaps) / gaps

        def backward(gradient: Array) -> Array:
            return symmetrise(vectors @ (slopes * (vectors.T @ gradient @ vectors)) @ vectors.T)

        return compose(gains, vectors), backward

    def rescale(self, coefficients: Array, factor: float) -> Array:
        """The coefficients of `factor` times the filter."""
        if self.link == "exponential":
            return np.array([coefficients[0] + np.log(abs(factor)), *coefficients[1:]])
        return coefficients / factor if self.link == "resolvent" else coefficients * factor
