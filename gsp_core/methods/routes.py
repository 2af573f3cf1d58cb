"""The routes from a filter's templates to a graph. They differ in how they choose the graph's eigenvalues."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from gsp_core.choices import Criterion
from gsp_core.linalg import Array, symmetrise, without_diagonal
from gsp_core.prepare.moments import Moments
from gsp_core.prepare.order import canonical_order, reorder
from gsp_core.recover import tied
from gsp_core.recover.joint.covariances import Covariances
from gsp_core.recover.joint.fit import fit_graph
from gsp_core.recover.sparse import direct_links
from gsp_core.recover.templates import recover_from_templates
from gsp_core.results import GraphEstimate

# Weights below this share of the heaviest are a solver's rounding.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class FreeEigenvalues:
    """The paper's template recovery: the best graph by `criterion` that nearly has the filter's eigenvectors.

    Attributes:
        name: "paper" gives the first node degree 1, as printed. "templates" does not depend on the order of
            the nodes.
    """

    criterion: Criterion = "l1"
    slack: float | None = None
    name: Literal["paper", "templates"] = field(default="paper", kw_only=True)

    def recover(self, filter: Array, moments: Moments | None, seed: int) -> GraphEstimate:
        """The graph of the N x N filter, by `recover_from_templates`."""
        if self.name == "paper":
            return recover_from_templates(filter, criterion=self.criterion, slack=self.slack)
        order = canonical_order(filter[None])
        found = recover_from_templates(
            reorder(filter, order),
            criterion=self.criterion,
            slack=self.slack,
            # At a fixed total weight the l1 norm is a constant.
            scale="first" if self.criterion == "l1" else "total",
        )
        return replace(found, shift=reorder(found.shift, order.argsort()))


@dataclass(frozen=True)
class JointFit:
    """A sparse graph and a polynomial of low degree, fitted together.

    Attributes:
        likelihood: Judge the fit by the covariances, and not only by the filter.
    """

    likelihood: bool = False
    name: Literal["fit"] = field(default="fit", kw_only=True)

    def recover(self, filter: Array, moments: Moments | None, seed: int) -> GraphEstimate:
        """The graph of the N x N filter, with its heaviest edge at 1. `likelihood` needs the moments."""
        if moments is None or not self.likelihood:
            order, data = canonical_order(filter[None]), None
        else:
            order = moments.canonical_order()
            moments = moments.reordered(order)
            # The fit takes the input covariances as known. Here they are as noisy as the outputs', which
            # doubles the variance.
            data = Covariances(moments.inputs, moments.outputs, np.maximum(moments.effective / 2, 2))
        found, _ = fit_graph(reorder(filter, order), np.random.default_rng(seed), data)
        return replace(found, shift=reorder(found.shift, order.argsort()))


@dataclass(frozen=True)
class SignificantPairs:
    """The pairs with a significant z-score, under the Box-Cox transform of the eigenvalues that suits best.

    Attributes:
        falling: The filter's response falls with the graph's eigenvalues, as that of (I + aS)^-1 does.
        name: As manifests store it. It says nothing about the kind of link, which `kind_of_links` gives.
    """

    falling: bool = False
    name: Literal["direct"] = field(default="direct", kw_only=True)

    def recover(self, filter: Array, moments: Moments | None, seed: int) -> GraphEstimate:
        """The graph of the N x N filter, with its heaviest edge at 1, and the Box-Cox exponent."""
        found = tied.contrast(filter, falling=self.falling)
        return replace(_closed_form(tied.significant_graph(found)), exponent=found.exponent)


@dataclass(frozen=True)
class LeadingTemplates:
    """A rising map of the filter's eigenvalues that is flat over all but the leading `templates`."""

    templates: int
    weights: tuple[float, ...] | None = None
    name: Literal["leading"] = field(default="leading", kw_only=True)

    def recover(self, filter: Array, moments: Moments | None, seed: int) -> GraphEstimate:
        """The graph of the N x N filter, with the threshold that made it sparse."""
        shift, threshold = tied.leading_graph(filter, self.templates, self.weights)
        return replace(_closed_form(shift), threshold=threshold)


@dataclass(frozen=True)
class SparseShift:
    """The shift of a resolvent filter, whose eigenvalues are c - 1/h, cut down to its direct links."""

    name: Literal["sparse"] = field(default="sparse", kw_only=True)

    def recover(self, filter: Array, moments: Moments | None, seed: int) -> GraphEstimate:
        """The graph of the N x N filter, with the N x N signs of its links."""
        signed = without_diagonal(-symmetrise(np.linalg.inv(filter))).round(12)
        shift = direct_links(np.abs(signed))
        return replace(_closed_form(shift), signs=np.where((signed < 0) & (shift > 0), -1.0, 1.0))


# The routes of `tied`, whose eigenvalues are a function of the filter's. They need no solver and no moments.
TiedRoute = SignificantPairs | LeadingTemplates
Route = FreeEigenvalues | JointFit | TiedRoute | SparseShift


def adjacency(found: GraphEstimate) -> Array:
    """The N x N weights of a recovered graph, without those that are only rounding."""
    return np.where(found.shift > _NEGLIGIBLE * found.shift.max(), found.shift, 0.0)


def signed_adjacency(found: GraphEstimate) -> Array:
    """The N x N `adjacency`, negative where two nodes move against each other."""
    return adjacency(found) if found.signs is None else adjacency(found) * found.signs


def _closed_form(shift: Array) -> GraphEstimate:
    return GraphEstimate(
        shift=shift, solver="tied", cost=0.0, iterations=0, converged=True, stop_reason="closed form"
    )
