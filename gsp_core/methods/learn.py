"""The pipeline's estimator on a plain array."""

from dataclasses import dataclass, field
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from gsp_core import checks
from gsp_core.choices import Criterion, Links, Solver
from gsp_core.errors import ArgumentError
from gsp_core.evaluate.communities import Labels, louvain
from gsp_core.linalg import Array
from gsp_core.methods import choice
from gsp_core.methods.options import Options, Profile
from gsp_core.methods.routes import signed_adjacency
from gsp_core.prepare.cleaning import normal_scores, varies
from gsp_core.prepare.gaps import fill_gaps
from gsp_core.prepare.moments import FEWEST_SAMPLES, Moments, Process
from gsp_core.results import FilterEstimate, GraphEstimate, Result


@dataclass(frozen=True, kw_only=True, eq=False)
class LearnedGraph(Result):
    """The answer of `learn_graph`.

    Attributes:
        shift: The adjacency matrix, N x N: symmetric, not negative, with a zero diagonal.
        signs: N x N: -1 for a direct link whose nodes move against each other, and 1 for all other pairs.
        filter: H, N x N.
        communities: Each node's community, numbered from 0, largest first.
        identification: The result of each solver that led to the filter, in order.
        recovery: The result of the step from the filter to the graph.
        route: The name of that step.
        warnings: Reasons to doubt the answer.
    """

    shift: Array = field(repr=False)
    signs: Array = field(default_factory=lambda: np.ones((0, 0)), repr=False)
    filter: Array = field(repr=False)
    communities: Labels = field(repr=False)
    identification: tuple[FilterEstimate, ...]
    recovery: GraphEstimate
    route: str
    warnings: tuple[str, ...]


def learn_graph(
    values: ArrayLike,
    *,
    links: Links = "similar",
    solver: Solver | None = None,
    slack: float | None = None,
    criterion: Criterion | None = None,
    resolution: float | None = None,
    seed: int = 0,
) -> LearnedGraph:
    """Find which nodes move together beyond their common factor, as the pipeline does by default.

    Each row's normal scores are the output of the row before. SDR identifies the filter H of
    C_y,m = H C_x,m H across the two halves of the time, PGD refines it, and its templates give the graph.

    Args:
        values: T x N, a row for each step in time order. NaN is a missing value. Remove trends and cycles
            first: pass returns, not prices.
        links: "direct" gives a sparse graph in which nodes that only share a neighbour have no edge, as
            `graphtide series` does. It has a solver of its own.
        solver: One solver in place of SDR followed by PGD.
        slack: With this or `criterion`, the graph comes from `recover_from_templates`.
        criterion: See `slack`.
        resolution: Louvain's. By default it comes from the data.
        seed: The same arguments and seed give the same answer.

    Returns:
        The N x N adjacency matrix `shift` and its `signs`, the N `communities`, and the result of each step.

    >>> generator = np.random.default_rng(0)
    >>> groups = np.repeat(generator.normal(size=(500, 3)), 4, axis=1)
    >>> market, own = generator.normal(size=(500, 1)), generator.normal(size=(500, 12))
    >>> learn_graph(market + groups + own).communities.tolist()
    [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]
    """
    matrix = checks.time_series(values, "values", fewest_rows=FEWEST_SAMPLES + 1)
    options = _checked(Options("auto", solver, slack, criterion, resolution, seed, links))
    live = np.flatnonzero(varies(matrix))
    if len(live) < 2:
        raise ArgumentError(f"values must have at least 2 columns that vary, not {len(live)}.")
    scores = normal_scores(matrix[:, live])
    fill_gaps(scores)
    processes = {"steps": Process(scores[:-1], scores[1:], np.arange(len(scores) - 1))}
    profile = Profile(measured=True)

    model = choice.choose_model(list(processes.values()), options, profile)
    moments = Moments.of(list(choice.choose_processes(processes, model).values()))
    identified = model.identify(moments, seed)
    route, recovered = choice.choose_route(identified.filter, moments, model, options, profile)

    nodes = matrix.shape[1]
    signed, filter = np.zeros((nodes, nodes)), np.eye(nodes)
    signed[np.ix_(live, live)], filter[np.ix_(live, live)] = signed_adjacency(recovered), identified.filter
    shift = np.abs(signed)
    constant = np.setdiff1d(np.arange(nodes), live).tolist()
    warnings = [f"Columns {constant} never vary, so they have no edges."] if constant else []
    return LearnedGraph(
        shift=shift,
        signs=np.where(signed < 0, -1.0, 1.0),
        filter=filter,
        communities=louvain(shift, choice.choose_resolution(shift, route, options), seed),
        identification=identified.steps,
        recovery=recovered,
        route=route.name,
        warnings=(*warnings, *identified.doubts, *recovered.warnings),
    )


def _checked(options: Options) -> Options:
    checks.whole_number(options.seed, "seed", minimum=0)
    checks.choice(options.links, get_args(Links), "links")
    if options.solver is not None:
        checks.choice(options.solver, get_args(Solver), "solver")
    if options.criterion is not None:
        checks.choice(options.criterion, get_args(Criterion), "criterion")
    if options.slack is not None:
        checks.non_negative(options.slack, "slack")
    if options.resolution is not None:
        checks.per_process(options.resolution, 1, "resolution")
    return options
