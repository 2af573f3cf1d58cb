"""Run the search, fall back to free eigenvalues, and describe the outcome."""

from collections.abc import Iterator

import numpy as np

from gsp_core.linalg import Array, norm, with_positive_trace, without_diagonal
from gsp_core.recover.first_order import EXACT, FirstOrder
from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.edges import is_dense
from gsp_core.recover.joint.free import fit_free, nearest_filter
from gsp_core.recover.joint.model import Candidate
from gsp_core.recover.joint.search import Search
from gsp_core.recover.span import Span
from gsp_core.recover.templates import recover_from_templates
from gsp_core.results import GraphEstimate

# Free eigenvalues have N more parameters and always fit somewhat better. They must cut the error to this
# share.
_FREE_ADVANTAGE = 0.5
# The search for an exact graph with free eigenvalues is a series of linear programs, too slow above this.
_LARGEST_EXACT_FREE = 300


def fit_graph(
    estimate: Array, generator: np.random.Generator, data: Covariances | None = None
) -> tuple[GraphEstimate, Array]:
    """Fit a sparse graph and a function of it to a filter, or else leave the eigenvalues free.

    Args:
        estimate: The identified filter, N x N.
        generator: For the random starts.
        data: The covariances that the filter came from.

    Returns:
        The graph, with its heaviest edge at 1, and the best N x N filter known after finding it.
    """
    if norm(without_diagonal(estimate)) <= 1e-9 * norm(estimate):
        return _empty(estimate), estimate
    unit = norm(estimate) / len(estimate) ** 0.5
    search = Search(estimate / unit, data.rescaled(unit) if data else None, generator)
    estimate = with_positive_trace(search.estimate * unit)
    best = search.run()
    span = Span(search.polynomial_fit.values, search.polynomial_fit.vectors)
    modelled = best.filter()
    error = min(search.polynomial_fit.error(modelled), search.polynomial_fit.error(-modelled))
    if not search.explained:
        free = _free(span, search, best, _FREE_ADVANTAGE * error)
        if free is not None:
            return free, estimate

    # The covariances do not tell H from -H. A filter that was handed in has its own sign.
    factor = -unit if data and np.trace(modelled) < 0 else unit
    recovery = GraphEstimate(
        shift=best.graph,
        solver="joint-fit",
        cost=error,
        iterations=best.iterations,
        converged=search.explained or (data is None and best.converged),
        stop_reason=_stop_reason(search),
        warnings=tuple(_doubts(search, best, error, from_covariances=data is not None)),
        distance=span.distance(best.form.shift(best.graph)),
        model=best.form.link,
        operator="laplacian" if best.form.laplacian else "adjacency",
        coefficients=tuple(best.form.rescale(best.coefficients, factor).tolist()),
        misfit=search.misfit,
    )
    return recovery, modelled * factor if search.explained else estimate


def _doubts(search: Search, best: Candidate, error: float, *, from_covariances: bool) -> Iterator[str]:
    if search.misfit is not None and not search.explained:
        yield (
            f"The best graph leaves {search.misfit:.3g} times the misfit that sampling noise explains. The "
            "signals may not follow a graph filter, the input covariances may be noisy too, or the samples "
            "may be too few."
        )
    elif from_covariances and not search.explained:
        yield (
            f"No graph fits these covariances exactly; the best leaves {error:.2g} of the filter "
            "unexplained. If they are estimates, pass the number of samples."
        )
    if is_dense(best.graph):
        yield "The graph joins most pairs of nodes. So many edges can fit the filter of another graph."
    degrees = best.graph.sum(axis=1)
    if search.explained and len(degrees) > 3 and degrees.std() < 0.03 * degrees.mean():
        yield "All nodes have the same degree. Such a graph may be a polynomial of another that fits too."


def _stop_reason(search: Search) -> str:
    if search.exact:
        return "the model reproduces the filter"
    return "the model fits to within sampling noise" if search.explained else "every start was tried"


def _free(span: Span, search: Search, best: Candidate, to_beat: float) -> GraphEstimate | None:
    """The best graph with free eigenvalues, if its error is below `to_beat`."""
    estimate, likelihood = search.estimate, search.likelihood
    shifts, steps = [], search.effort.steps
    if len(estimate) <= _LARGEST_EXACT_FREE:
        closest = FirstOrder(span, "total").closest()
        if closest.distance <= EXACT * norm(closest.shift):
            found = recover_from_templates(estimate, criterion="reweighted", scale="total", slack=0.0)
            return _free_result(found.shift, 0.0, span, found.iterations, found.converged)
        shifts.append(fit_free(span.values, span.vectors, closest.shift, 2 * steps))
    shifts.append(fit_free(span.values, span.vectors, best.graph, 2 * steps if shifts else steps))
    filters = [nearest_filter(found.shift, estimate) for found in shifts]
    errors = [search.polynomial_fit.error(matrix) for matrix in filters]
    chosen = int(np.argmin(errors))
    if errors[chosen] >= to_beat:
        return None
    if (
        likelihood is not None
        and likelihood.deviance(filters[chosen])[0] >= likelihood.deviance(best.filter())[0]
    ):
        return None
    return _free_result(
        shifts[chosen].shift, errors[chosen], span, shifts[chosen].iterations, shifts[chosen].converged
    )


def _free_result(shift: Array, error: float, span: Span, iterations: int, converged: bool) -> GraphEstimate:
    return GraphEstimate(
        shift=shift / shift.max(),
        solver="joint-fit",
        cost=error,
        iterations=iterations,
        converged=converged,
        stop_reason="free eigenvalues fit better than any other model",
        warnings=(
            "No simple function of a graph fits the filter, so the graph rests on its eigenvectors alone. "
            "That is sensitive to noise, and other graphs may share them.",
        ),
        distance=span.distance(shift / shift.max()),
        model="free",
    )


def _empty(estimate: Array) -> GraphEstimate:
    return GraphEstimate(
        shift=np.zeros_like(estimate),
        solver="joint-fit",
        cost=0.0,
        iterations=0,
        converged=True,
        stop_reason="the filter is diagonal",
        warnings=("The filter is diagonal: nothing spreads between nodes, so the graph has no edges.",),
        distance=0.0,
    )
