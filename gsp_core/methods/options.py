"""What the user asks of the estimator, and what a source knows about its signals."""

from dataclasses import dataclass

from gsp_core.choices import Criterion, Links, Method, Solver
from gsp_core.errors import ArgumentError


@dataclass(frozen=True)
class Options:
    """The user's choices. Whatever is None is chosen by `gsp_core.methods.choice`.

    Attributes:
        method: "auto" takes its settings from the data. "paper" is the recipe as printed.
        solver: How the filter is identified.
        slack: Template recovery uses epsilon = (1 + slack) times the smallest feasible epsilon.
        criterion: What template recovery minimises. Setting this or `slack` frees the graph's eigenvalues.
        resolution: Louvain's resolution.
        seed: Seeds the solvers and Louvain.
        links: "direct" joins only nodes that depend on each other given all the rest. "similar" joins nodes
            that move together.
    """

    method: Method = "auto"
    solver: Solver | None = None
    slack: float | None = None
    criterion: Criterion | None = None
    resolution: float | None = None
    seed: int = 0
    links: Links | None = None

    def __post_init__(self) -> None:
        if self.links == "direct" and self.tuned:
            raise ArgumentError(
                f"direct links have a solver of their own, so {self.tuned[0]} does not apply; remove it"
            )

    @property
    def tuned(self) -> list[str]:
        """The options that are set and concern the paper's solvers."""
        names = [name for name in ("solver", "slack", "criterion") if getattr(self, name) is not None]
        return ["method paper", *names] if self.method == "paper" else names


@dataclass(frozen=True)
class Profile:
    """What is known about the signals before looking at them.

    Attributes:
        measured: They are cleaned measurements, as normal scores, so the factor model applies. Otherwise the
            data decide among all models.
        breadth: A graph of N nodes is built from this many times sqrt(N) leading templates. The default was
            chosen on US stock prices.
        overlap: How many processes cover the same time. The effective sample size is divided by it.
        links: The kind of edge, unless the options name one.
        weights: For each node, how much of its signal is more than sampling noise, with the best node at 1.
            None means the same for all.
        precision: For each node, from 0 to 1, how well the whole record determines its place among the
            templates. Edges are scaled by it. None means the same for all.
    """

    measured: bool = False
    breadth: float = 2.25
    overlap: int = 1
    links: Links = "similar"
    weights: tuple[float, ...] | None = None
    precision: tuple[float, ...] | None = None

    def weighted_nodes(self, nodes: int) -> int:
        """The effective number of nodes: the sum of the squared weights."""
        return nodes if self.weights is None else round(sum(weight**2 for weight in self.weights))
