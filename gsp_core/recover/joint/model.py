"""A graph, with the polynomial that turns it into a filter."""

from dataclasses import dataclass

from gsp_core.linalg import Array, symmetrise
from gsp_core.recover.joint.form import Form


@dataclass(frozen=True)
class Candidate:
    """A graph whose heaviest edge is 1, and the coefficients h_l of sum h_l S^l. A lower score is better."""

    graph: Array
    coefficients: Array
    form: Form
    score: float
    iterations: int
    converged: bool

    @property
    def degree(self) -> int:
        """The degree of the polynomial."""
        return len(self.coefficients) - 1

    def polynomial(self) -> Array:
        """sum h_l S^l, N x N."""
        return symmetrise(combine(self.coefficients, powers(self.form.shift(self.graph), self.degree)))

    def filter(self) -> Array:
        """H, N x N: the polynomial, its inverse or its exponential, as `form` says."""
        return symmetrise(self.form.filter(self.polynomial())[0])


def powers(shift: Array, degree: int) -> list[Array]:
    """S, S^2, ..., S^degree for a symmetric N x N shift S."""
    result = [shift]
    for _ in range(degree - 1):
        result.append(result[-1] @ shift.T)  # on S S', NumPy calls the symmetric product, at half the cost
    return result


def combine(coefficients: Array, terms: list[Array]) -> Array:
    """sum h_l S^l, N x N, from the L + 1 coefficients and the L `powers` of S."""
    constant, first, *rest = coefficients.tolist()
    result = first * terms[0]
    for coefficient, term in zip(rest, terms[1:], strict=True):
        result += coefficient * term
    result.flat[:: len(result) + 1] += constant
    return result


def backpropagate(gradient: Array, coefficients: Array, terms: list[Array]) -> Array:
    """Backpropagate a symmetric N x N gradient in sum h_l S^l, given the coefficients and the `powers`.

    The gradient in S is the symmetric part of the N x N result.
    """
    values = coefficients.tolist()
    result = values[1] * gradient
    if len(terms) == 1:
        return result
    adjoint = values[-1] * gradient
    for degree in range(len(terms), 2, -1):
        result += terms[degree - 2] @ adjoint
        adjoint = values[degree - 1] * gradient + symmetrise(adjoint @ terms[0])
    result += 2 * (adjoint @ terms[0])
    return result
