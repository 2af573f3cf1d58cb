"""What each stage from `check` on says about its tables. Days are ISO dates, or None without dates."""

from dataclasses import asdict, dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field

from gsp_core.choices import Links
from gsp_core.evaluate.verdict import Verdict
from gsp_core.methods.models import Model
from gsp_core.methods.options import Profile
from gsp_core.methods.routes import Route

# An entry of the manifest, whose keys docs/outputs.md describes. Stored runs may lack the newer ones.
Entry = dict[str, Any]
JobKind = Literal["data", "surrogates"]
_Model = Annotated[Model, Field(discriminator="name")]
_Route = Annotated[Route, Field(discriminator="name")]


@dataclass(frozen=True, kw_only=True)
class CheckRecord:
    """The findings, and what the policy kept.

    Attributes:
        first: The first day kept.
        last: The last day kept.
        breaks: The samples at which a side of a lasting step begins.
        left_out: The nodes that were not kept, each with the reason.
        sparse_nodes: The nodes with so few counts that they may leave the graph by chance.
    """

    findings: list[Entry]
    first: str | None
    last: str | None
    breaks: list[str]
    left_out: dict[str, str]
    sparse_nodes: list[str]


@dataclass(frozen=True, kw_only=True)
class Cycle:
    """A cycle that was removed: its period in `steps`, and its `share` of the variance left by then."""

    name: str
    steps: float
    harmonics: int
    share: float


@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """The manifest's `data.cleaning`. Each list of text names the nodes that were treated so."""

    summary: str = ""
    step: str
    step_seconds: float | None
    steps: int
    missing_steps: int
    averaged: int
    square_root: list[str]
    logarithm: list[str]
    differenced: list[str]
    partly_differenced: list[str]
    detrended: list[str]
    cycles: list[Cycle]
    filled: int


@dataclass(frozen=True, kw_only=True)
class WindowRecord:
    """The samples that the estimate rests on.

    Attributes:
        processes: The number of samples in each.
        description: What the inputs and outputs are, in sentences.
        left_out: The nodes whose signals say nothing, each with the reason.
        cleaning: What was done to time series, or None for other data.
        has_given_cycles: Whether the user named the cycles, so that no others are looked for.
        first: The first day that the graph really uses. The stage supplies it, and not the source.
        last: The last such day.
    """

    processes: dict[str, int]
    nodes: int
    description: str
    left_out: dict[str, str]
    profile: Profile
    cleaning: Cleaning | None = None
    has_given_cycles: bool = False
    first: str | None = None
    last: str | None = None

    @property
    def samples(self) -> int:
        return sum(self.processes.values())


@dataclass(frozen=True, kw_only=True)
class CovarianceRecord:
    """The chosen model, and each process's sample size before and after allowing for autocorrelation."""

    model: _Model
    profile: Profile
    samples: dict[str, int]
    effective_samples: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class FilterRecord:
    """How the filter was identified.

    Attributes:
        gap: The optimality gap of the first solver, if it is a relaxation.
        steps: Each solver's diagnostics, in order.
        misfits: The share of each process's output covariance that the filter does not explain.
        doubts: Why the data may not determine the filter.
    """

    model: _Model
    solver: str
    converged: bool
    gap: float | None
    steps: list[Entry]
    misfits: dict[str, float]
    shrinkage: float
    effective_samples: float
    doubts: list[str]

    def in_manifest(self) -> Entry:
        """The last solver's diagnostics, with this record's fields over them."""
        return {
            **self.steps[-1],
            **asdict(self),
            "model": self.model.name,
            "normal_scores": getattr(self.model, "normal_scores", False),
            "method": asdict(self.model),
            "identifiable": not self.doubts,
        }


@dataclass(frozen=True, kw_only=True)
class GraphRecord:
    """How the graph was recovered, and what kind of link an edge is."""

    route: _Route
    links: Links
    diagnostics: Entry
    edges: int

    def in_manifest(self) -> Entry:
        parameters = asdict(self.route)
        route = parameters.pop("name")
        return {"route": route, "links": self.links, **parameters, **self.diagnostics, "edges": self.edges}


@dataclass(frozen=True, kw_only=True)
class ClusterRecord:
    """The manifest's `solver.cluster`."""

    communities: int
    modularity: float
    resolution: float


@dataclass(frozen=True)
class Job:
    """`count` halves of the data or of surrogates, from number `first` on."""

    kind: JobKind
    first: int
    count: int


@dataclass(frozen=True, kw_only=True)
class ResampleRecord:
    """A job, and the numbers of its halves that gave no graph."""

    job: Job
    failed: list[int]


@dataclass(frozen=True, kw_only=True)
class RelateRecord:
    """The numbers of `gsp_core.evaluate.trust.Relations`."""

    effective_samples: float
    tested: bool
    pairs: int


@dataclass(frozen=True, kw_only=True)
class AssessRecord(Verdict):
    """The manifest's `reliability`."""

    resamples: int
    failed_resamples: int


@dataclass(frozen=True, kw_only=True)
class OrientRecord:
    """The number of edges that have a leader."""

    arrows: int


@dataclass(frozen=True, kw_only=True)
class ScanRecord:
    """The manifest's `scan`. `skipped` says why nothing was scanned, and `unit` is that of the traces."""

    anomalies: int = 0
    threshold: float | None = None
    skipped: str | None = None
    neighbours: dict[str, list[str]] = field(default_factory=dict)
    unit: str = "standard deviations from the usual value"


@dataclass(frozen=True, kw_only=True)
class TrackRecord:
    """How a result stands to the one before it. Each field is the manifest's key of that name."""

    run_id: str
    changes: Entry | None
    next_community: int
    findings: list[Entry]
    anomalies: list[Entry]
    news: Entry
    remembered: Entry
    credits: list[str]
