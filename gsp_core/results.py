"""What the solvers return: frozen results that say how and why they stopped."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gsp_core.linalg import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A frozen result whose arrays are read-only."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def diagnostics(self) -> dict[str, Any]:
        """Every field that is set and is not an array, ready for `json.dumps`."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {
            name: _plain(value)
            for name, value in values.items()
            if value is not None and not isinstance(value, np.ndarray)
        }


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.diagnostics()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


@dataclass(frozen=True, kw_only=True, eq=False)
class _Estimate(Result):
    """What every solver says about its answer."""

    solver: str
    cost: float
    iterations: int
    converged: bool
    stop_reason: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class FilterEstimate(_Estimate):
    """An identified filter.

    Attributes:
        filter: H, N x N. Where the data leave its sign open, the trace is not negative.
        solver: The method that found it.
        cost: That method's objective at the answer.
        iterations: Steps taken; 0 for a closed form.
        converged: Whether the solver met its tolerance.
        stop_reason: Why it stopped, in words.
        warnings: What the data leave undetermined.
        lower_bound: SDR only: no choice of signs costs less.
        gap: SDR only: (cost - lower_bound) / cost. Zero proves the signs optimal.
        rank: Pairs only: the rank of the inputs. The filter is unique if and only if this is N.
        inputs: Sparse inputs only: the recovered inputs, N x P.
    """

    filter: Array = field(repr=False)
    lower_bound: float | None = None
    gap: float | None = None
    rank: int | None = None
    inputs: Array | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class GraphEstimate(_Estimate):
    """A recovered graph.

    Attributes:
        shift: S, N x N and symmetric.
        solver: The method that found it.
        cost: That method's objective at the answer.
        iterations: Steps taken.
        converged: Whether the solver met its tolerance.
        stop_reason: Why it stopped, in words.
        warnings: Reasons to doubt the answer.
        distance: From S to the nearest matrix with the filter's eigenvectors.
        epsilon: The bound on that distance, where one was used.
        smallest_epsilon: The least bound that any admissible graph meets.
        model: `auto` only: H is a "polynomial" p, its inverse ("resolvent"), its "exponential", or "free".
        operator: `auto` only: p is a polynomial of the "adjacency" matrix or of the "laplacian". `shift` is
            the adjacency matrix either way.
        coefficients: `auto` only: those of p, from the constant up.
        misfit: `auto` only: the model's residual over what sampling noise explains. Near 1 is a good fit.
        exponent: Tied eigenvalues only: the Box-Cox exponent that maps the filter's to the graph's.
        threshold: Leading templates only: the similarity below which a pair has no edge.
        signs: Direct links only: N x N, -1 for an edge whose nodes move against each other, and otherwise 1.
    """

    shift: Array = field(repr=False)
    distance: float | None = None
    epsilon: float | None = None
    smallest_epsilon: float | None = None
    model: str | None = None
    operator: str | None = None
    coefficients: tuple[float, ...] | None = None
    misfit: float | None = None
    exponent: float | None = None
    threshold: float | None = None
    signs: Array | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Identifiability(Result):
    """Whether the covariances determine the filter, up to its sign.

    Attributes:
        identifiable: True if nothing was found that leaves it open.
        causes: A short code for each finding.
        warnings: The same findings in words, each with its way out.
        input_ranks: The rank of each input covariance.
        output_ranks: The rank of each output covariance.
        input_diversity: The largest distance between two input covariances, each scaled to norm 1.
        free_signs: The dimension of the kernel of Psi (Proposition 4). 1 is the overall sign alone. None
            where it was not computed.
    """

    identifiable: bool
    causes: tuple[str, ...]
    warnings: tuple[str, ...]
    input_ranks: tuple[int, ...]
    output_ranks: tuple[int, ...]
    input_diversity: float
    free_signs: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Inference(Result):
    """The answer of `infer_graph`, with the result of each step."""

    filter: Array = field(repr=False)
    shift: Array = field(repr=False)
    identification: FilterEstimate
    recovery: GraphEstimate
    identifiability: Identifiability
    warnings: tuple[str, ...]
