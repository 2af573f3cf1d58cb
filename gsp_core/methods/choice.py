"""The one place that chooses a model, a route and Louvain's resolution. Resamples reuse the choice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsp_core.choices import Links
from gsp_core.errors import ArgumentError
from gsp_core.evaluate.communities import steadiest_resolution
from gsp_core.linalg import Array
from gsp_core.methods import evidence
from gsp_core.methods.models import CovarianceModel, FactorModel, Model, PairsModel, ResolventModel
from gsp_core.methods.options import Options, Profile
from gsp_core.methods.routes import (
    FreeEigenvalues,
    JointFit,
    LeadingTemplates,
    Route,
    SignificantPairs,
    SparseShift,
    TiedRoute,
    adjacency,
    signed_adjacency,
)
from gsp_core.prepare.moments import Moments, Process, column_order
from gsp_core.recover import tied
from gsp_core.results import GraphEstimate

# The criteria that need a general convex solver take minutes above this many nodes, for each resample.
_LARGEST_CONVEX = 100
# From this many nodes on, SDR and PGD take a fifth of a run, and give nearly the graph of the closed form.
_CLOSED_FORM_NODES = 1000
# Louvain's resolution is tried at these multiples of a central value.
_RESOLUTION_FACTORS = 1.2 ** np.arange(-3, 4)
# The `leading` route links neighbouring communities, which a resolution of 1 would merge. In a small graph,
# one community holds much of the weight and a high resolution would split it, so the centre rises with N.
_NODES, _CENTRES_OF_LEADING = (12, 24), (1.0, 1.75)


@dataclass(frozen=True)
class Estimator:
    """The model and the route that the whole data chose, to be applied to parts of it."""

    model: Model
    route: Route
    seed: int

    @property
    def pools(self) -> bool:
        """Whether the graph depends only on the pooled covariances of the inputs and of the outputs."""
        return isinstance(self.route, TiedRoute) and isinstance(self.model, FactorModel)

    def prepare(self, processes: Sequence[Process]) -> list[Process]:
        """The processes whose moments the model takes. Parts of the data are cut from these."""
        return list(self.model.prepare({str(index): one for index, one in enumerate(processes)}).values())

    def graph_of(self, moments: Moments) -> Array:
        """The N x N weights, negative for a negative link, from the moments of prepared processes."""
        filter = self.model.estimate(moments, self.seed).filter
        return signed_adjacency(self.route.recover(filter, moments, self.seed))


def choose_model(processes: Sequence[Process], options: Options, profile: Profile) -> Model:
    """Return the model of how inputs become outputs that suits these processes, each P x N.

    The user's options decide first, and then the source's profile. Otherwise the first of the pairs,
    covariance and factor models that the data support is taken.
    """
    solver = options.solver
    if _wants_direct_links(options, profile):
        return ResolventModel.of(processes, normal_scores=not profile.measured)
    if solver == "pairs":
        return PairsModel()
    if options.method == "paper":
        return CovarianceModel("printed" if solver in (None, "sdr") else solver)
    factor_solver = solver or ("sdr+pgd" if processes[0].outputs.shape[1] < _CLOSED_FORM_NODES else "psd")
    if profile.measured:
        return FactorModel(factor_solver, weights=profile.weights)
    order = column_order(processes)
    processes = [process.of_nodes(order) for process in processes]
    if solver is None and evidence.pairs_explain_outputs(Moments.of(processes)):
        return PairsModel()
    if evidence.covariances_explain_outputs(processes, options.seed):
        return CovarianceModel(solver)
    return FactorModel(factor_solver, normal_scores=True)


def choose_processes(processes: dict[str, Process], model: Model) -> dict[str, Process]:
    """The prepared processes by name, each P x N.

    SDR and PGD need two processes, so the factor model halves a single one in time.
    """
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
        is_separated = found.is_clear or found.lacks_triangles
        route = (
            SignificantPairs()
            if is_separated
            else LeadingTemplates(
                tied.leading_rank(profile.weighted_nodes(len(filter)), profile.breadth), profile.precision
            )
        )
    else:
        route = JointFit(likelihood=isinstance(model, CovarianceModel))
        fitted = route.recover(filter, moments, options.seed)
        rising, falling = tied.contrast(filter), tied.contrast(filter, falling=True)
        sharper = max(rising, falling, key=lambda one: one.peak)
        if not evidence.prefers_significant_pairs(sharper, adjacency(fitted)):
            return route, fitted
        route = SignificantPairs(falling=falling.peak > rising.peak)
    return route, route.recover(filter, moments, options.seed)


def kind_of_links(model: Model, route: Route, options: Options, profile: Profile) -> Links:
    """Whether the edges are "direct" or "similar" links.

    They are direct only if the filter separates the outputs from their causes.
    """
    from_correlations = isinstance(model, FactorModel) or (profile.measured and isinstance(route, TiedRoute))
    return "similar" if from_correlations or options.links == "similar" else "direct"


def choose_resolution(shift: Array, route: Route, options: Options) -> float:
    """Louvain's resolution for the N x N adjacency matrix that `route` gave."""
    if options.resolution is not None or options.method == "paper":
        return options.resolution or 1.0
    is_leading = isinstance(route, LeadingTemplates)
    centre = np.interp(len(shift), _NODES, _CENTRES_OF_LEADING) if is_leading else 1.0
    return steadiest_resolution(shift, (centre * _RESOLUTION_FACTORS).round(2).tolist(), options.seed)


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
