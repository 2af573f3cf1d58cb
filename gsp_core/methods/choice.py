"""The one place that chooses a model, a route and Louvain's resolution. Resamples replay the choice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsp_core.errors import ArgumentError
from gsp_core.evaluate.communities import steadiest_resolution
from gsp_core.linalg import Array
from gsp_core.methods import evidence
from gsp_core.methods.models import CovarianceModel, FactorModel, Model, PairsModel, ResolventModel
from gsp_core.methods.options import Options, Profile
from gsp_core.methods.routes import (
    DirectPairs,
    FreeEigenvalues,
    JointFit,
    LeadingTemplates,
    Route,
    SparseShift,
    adjacency,
)
from gsp_core.prepare.moments import Moments, Process, column_order
from gsp_core.recover import tied
from gsp_core.results import GraphEstimate

# The criteria that need a general convex solver take minutes above this many nodes, for each resample.
_LARGEST_CONVEX = 100
# Louvain's resolution is tried at these multiples of a central value.
_LADDER = 1.2 ** np.arange(-3, 4)
# The `leading` route links neighbouring communities, which a resolution of 1 would merge. In a small graph,
# one community holds much of the weight and a high resolution would split it, so the centre rises with N.
_NODES, _MIDDLES_OF_LEADING = (12, 24), (1.0, 1.75)


@dataclass(frozen=True)
class Estimator:
    """The model and the route that the whole data chose, to be applied to parts of it."""

    model: Model
    route: Route
    seed: int

    @property
    def pools(self) -> bool:
        return isinstance(self.model, FactorModel) and isinstance(self.route, DirectPairs | LeadingTemplates)

    def prepare(self, processes: Sequence[Process]) -> list[Process]:
        """The processes whose moments the model takes. Parts of the data are cut from these."""
        return list(self.model.prepare({str(index): one for index, one in enumerate(processes)}).values())

    def graph_of(self, moments: Moments) -> Array:
        """The N x N adjacency matrix, from the moments of prepared processes."""
        filter = self.model.estimate(moments, self.seed).filter
        return adjacency(self.route.recover(filter, moments, self.seed))


def choose_model(processes: Sequence[Process], options: Options, profile: Profile) -> Model:
    """Choose how inputs and outputs are modelled.

    The user's options decide first, and then the source's profile. Otherwise the first of the pairs,
    covariance and factor models that the data support is taken.
    """
    solver = options.solver
    if _wants_direct_links(options, profile):
        return ResolventModel(normal_scores=not profile.measured)
    if solver == "pairs":
        return PairsModel()
    if options.method == "paper":
        return CovarianceModel("printed" if solver in (None, "sdr") else solver)
    if profile.measured:
        return FactorModel(solver or "sdr+pgd", weights=profile.weights)
    order = column_order(processes)
    processes = [process.of_nodes(order) for process in processes]
    if solver is None and evidence.pairs_explain_outputs(Moments.of(processes)):
        return PairsModel()
    if evidence.covariances_explain_outputs(processes, options.seed):
        return CovarianceModel(solver)
    return FactorModel(solver or "sdr+pgd", normal_scores=True)


def choose_processes(processes: dict[str, Process], model: Model) -> dict[str, Process]:
    """Prepare the processes. SDR and PGD need two, so the factor model halves a single one in time."""
    processes = model.prepare(processes)
    if not isinstance(model, FactorModel) or model.solver == "psd" or len(processes) > 1:
        return processes
    ((name, process),) = processes.items()
    early = np.arange(len(process.blocks)) < len(process.blocks) // 2
    halves = {f"{name}, first half": process.rows(early), f"{name}, second half": process.rows(~early)}
    return halves if all(half.usable for half in halves.values()) else processes


def choose_route(
    filter: Array, moments: Moments, model: Model, options: Options, profile: Profile
) -> tuple[Route, GraphEstimate]:
    """Choose how to recover the graph from the N x N `filter`. Return the route and its graph."""
    route: Route
    if isinstance(model, ResolventModel):
        route = SparseShift()
    elif options.method == "paper" or options.criterion is not None or options.slack is not None:
        route = _free_eigenvalues(options, len(filter))
    elif profile.measured or isinstance(model, FactorModel):
        found = tied.contrast(filter)
        stands_clear = found.is_clear or found.lacks_triangles
        route = (
            DirectPairs()
            if stands_clear
            else LeadingTemplates(
                tied.leading_rank(profile.weighted_nodes(len(filter)), profile.breadth), profile.weights
            )
        )
    else:
        route = JointFit(likelihood=isinstance(model, CovarianceModel))
        fitted = route.recover(filter, moments, options.seed)
        rising, falling = tied.contrast(filter), tied.contrast(filter, falling=True)
        if not evidence.is_graph_itself(max(rising, falling, key=lambda one: one.peak), adjacency(fitted)):
            return route, fitted
        route = DirectPairs(falling=falling.peak > rising.peak)
    return route, route.recover(filter, moments, options.seed)


def choose_resolution(shift: Array, route: Route, options: Options) -> float:
    """Louvain's resolution for the N x N adjacency matrix that `route` gave."""
    if options.resolution is not None or options.method == "paper":
        return options.resolution or 1.0
    is_leading = isinstance(route, LeadingTemplates)
    middle = np.interp(len(shift), _NODES, _MIDDLES_OF_LEADING) if is_leading else 1.0
    return steadiest_resolution(shift, (middle * _LADDER).round(2).tolist(), options.seed)


def _wants_direct_links(options: Options, profile: Profile) -> bool:
    """A solver or a recovery that the user names overrules the source's default."""
    return options.links == "direct" or (
        options.links is None and profile.links == "direct" and not options.tuned
    )


def _free_eigenvalues(options: Options, nodes: int) -> FreeEigenvalues:
    if options.criterion in ("frobenius", "max") and nodes > _LARGEST_CONVEX:
        raise ArgumentError(
            f"The criterion {options.criterion} is practical up to {_LARGEST_CONVEX} nodes, and there are "
            f"{nodes}. Use l1 or reweighted, or fewer nodes."
        )
    if options.method == "paper":
        return FreeEigenvalues(options.criterion or "l1", options.slack)
    return FreeEigenvalues(options.criterion or "reweighted", options.slack, name="templates")
