"""Gather the evidence behind a graph's verdict and its edges' q-values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gsp_core.evaluate.agreement import SplitHalfAgreement
from gsp_core.evaluate.dependence import p_correlated, p_held_out, p_lagged
from gsp_core.evaluate.halves import BALANCED_SPLITS, QUARTER_SPLITS, balanced_half
from gsp_core.evaluate.q_values import FIRM_Q_VALUE, detours, p_weight_exceeds
from gsp_core.evaluate.splits import agreement, detrended_stretches, is_long_enough
from gsp_core.evaluate.sums import Estimator
from gsp_core.evaluate.verdict import LEVEL, Evidence
from gsp_core.linalg import Array, norm, upper_triangle
from gsp_core.multiple_testing import q_values
from gsp_core.prepare.moments import Process, effective_samples

# The agreement's sampling error falls as 1 / N, so a large graph needs fewer surrogates.
_NODES_TIMES_DRAWS, _MOST_DRAWS = 600, 18
# Noise in a shared neighbour leaves a real but light dependence between the nodes on either side of it, so a
# direct link must exceed these multiples of its two `detours`. At 0.3 for the first, under four fifths of the
# links in simulated groups pass. At 2 for the second, a triangle of equal links could never pass.
_OF_BOTTLENECK, _OF_RELAYED = 0.2, 1.5


@dataclass(frozen=True)
class Checks:
    """Which tests suit an estimator.

    Attributes:
        correlation: An edge implies that its nodes' outputs move together, so each edge is tested for that.
            Otherwise the outputs as a whole must depart from one common factor.
        weight: An edge's weight must also be significant against its variation between halves.
        direct: An edge claims a direct link, perhaps with a delay. The inputs are earlier outputs.
        slow: Each graph takes an iterative solver, so there is only one surrogate.
    """

    correlation: bool = True
    weight: bool = False
    direct: bool = False
    slow: bool = False

    @property
    def halves(self) -> int:
        """How many of the first halves the tests need."""
        return 2 * (BALANCED_SPLITS if self.weight else QUARTER_SPLITS)

    def null_draws(self, nodes: int) -> int:
        """How many surrogates give the null agreement of a graph of this size."""
        return 1 if self.slow else int(np.clip(_NODES_TIMES_DRAWS // nodes, 1, _MOST_DRAWS))


@dataclass(frozen=True, eq=False)
class Trust:
    """The evidence for a verdict, and the q-value of each pair, N x N, which is 1 where there is no edge."""

    evidence: Evidence
    q_values: Array


@dataclass(frozen=True, eq=False)
class Relations:
    """What the samples say of a graph's edges, without any resampling.

    Attributes:
        effective_samples: Of all processes together, with time that several cover counted once.
        tested: False if the data are too short to be halved.
        q_values: Each edge's, for its nodes being related beyond the common factor.
        pairs: How many of all pairs of nodes are so related.
    """

    effective_samples: float
    tested: bool
    q_values: Array
    pairs: int


def find_relations(
    processes: Sequence[Process], estimator: Estimator, weights: Array, checks: Checks, overlap: int = 1
) -> Relations:
    """Test the edges of the signed N x N `weights` on the processes, each P x N and not yet prepared.

    `overlap` is how many processes cover the same time.
    """
    samples = sum(effective_samples(one.outputs - one.outputs.mean(axis=0)) for one in processes) / overlap
    if not (prepared := _prepared(processes, estimator)):
        return Relations(samples, False, np.ones(np.count_nonzero(upper_triangle(weights))), 0)
    return Relations(samples, True, *_q_related(prepared, weights, checks))


def gather_evidence(
    processes: Sequence[Process],
    estimator: Estimator,
    weights: Array,
    checks: Checks,
    halves: Sequence[Array | None],
    null_halves: Iterable[Array | None],
    relations: Relations | None = None,
) -> Trust:
    """Test each edge, and then the graph as a whole.

    Args:
        processes: The data, P x N in each process, before the estimator has prepared them.
        estimator: The one that gave the graphs.
        weights: The graph of the whole data, N x N and signed, as are those of the halves.
        checks: The tests that suit the estimator.
        halves: The first `checks.halves` of `SplitHalfSampler.graphs`.
        null_halves: Those of `SplitHalfSampler.null_graphs`.
        relations: The result of `find_relations`, if the caller has it already.

    Returns:
        What `judge` needs, and the N x N q-values.
    """
    nodes, edges = len(weights), upper_triangle(weights) != 0
    relations = relations or find_relations(processes, estimator, weights, checks)
    samples, related = relations.effective_samples, relations.q_values
    if not relations.tested:
        return Trust(Evidence(nodes, int(edges.sum()), samples), np.ones_like(weights))

    found, quarters = [graph for graph in halves if graph is not None], halves[: 2 * QUARTER_SPLITS]
    of_edges, of_bridges = (
        _q_weighted(related, relations.pairs, weights, found, checks) if checks.weight else (related, related)
    )
    p_value = float((related if checks.correlation else of_edges).min(initial=1))
    if p_value > LEVEL:
        p_value = min(p_value, p_held_out(_held_out_trials(quarters, _prepared(processes, estimator))))
    if checks.direct and p_value <= LEVEL:
        # The factor can absorb a link in the middle of a chain. But a real factor closes triangles, so it
        # does not account for a bridge: an edge that outweighs every detour.
        of_edges = np.minimum(of_edges, of_bridges)
    evidence = Evidence(
        nodes=nodes,
        edges=len(of_edges),
        effective_samples=samples,
        tested=True,
        halves=SplitHalfAgreement.of(quarters, null_halves),
        passing_edges=int((of_edges <= FIRM_Q_VALUE).sum()),
        p_value=p_value,
        drift_free_agreement=agreement(weights, sum(map(_at_unit_norm, found), np.zeros_like(weights))),
    )
    matrix = np.ones_like(weights)
    matrix[np.triu(weights != 0, 1)] = of_edges
    return Trust(evidence, np.minimum(matrix, matrix.T))


def _prepared(processes: Sequence[Process], estimator: Estimator) -> list[Process]:
    """The detrended processes that the tests read, or none if they are too short."""
    detrended = detrended_stretches(processes) if is_long_enough(processes) else []
    return estimator.prepare(detrended) if detrended else []


def _q_related(processes: Sequence[Process], weights: Array, checks: Checks) -> tuple[Array, int]:
    """Each edge's q-value for its nodes being related beyond the factor, and how many of all pairs are."""
    edges, p_values = upper_triangle(weights) != 0, p_correlated(processes, weights)
    pairs = len(edges)
    if not checks.correlation:
        # Simes's p-value of one factor explaining every pair, in either direction.
        return np.full(edges.sum(), q_values(2 * np.minimum(p_values, 1 - p_values), pairs).min()), pairs
    if checks.direct:
        # The lags share half of the level (Bonferroni).
        lagged = np.min([p_lagged(one, weights) for one in processes], axis=0)
        p_values = 2 * np.minimum(p_values, len(processes) * lagged)
    return q_values(p_values[edges], pairs), int((q_values(p_values, pairs) <= FIRM_Q_VALUE).sum())


def _q_weighted(
    related: Array, related_pairs: int, weights: Array, halves: Sequence[Array], checks: Checks
) -> tuple[Array, Array]:
    """Each edge's q-value for being `related` and heavier than a detour leaves, and for being a bridge."""
    edges = upper_triangle(weights) != 0
    signs, pairs = np.sign(upper_triangle(weights)[edges]), len(edges)
    in_halves = np.reshape(
        [signs * upper_triangle(_at_unit_norm(one))[edges] for one in halves], (len(halves), len(signs))
    )
    bottleneck = relayed = np.zeros(len(signs))
    if checks.direct:
        bottleneck, relayed = (one[edges] for one in detours(np.abs(_at_unit_norm(weights))))
    p_values = p_weight_exceeds(in_halves, np.maximum(_OF_BOTTLENECK * bottleneck, _OF_RELAYED * relayed))
    # An edge between related nodes was chosen from the related pairs, so only those count as tests.
    heavier, passes = q_values(p_values, pairs), related <= FIRM_Q_VALUE
    heavier[passes] = q_values(p_values[passes], related_pairs)
    return np.maximum(heavier, related), q_values(p_weight_exceeds(in_halves, bottleneck), pairs)


def _at_unit_norm(graph: Array) -> Array:
    return graph / (norm(graph) or 1)


def _held_out_trials(
    halves: Sequence[Array | None], processes: Sequence[Process]
) -> Iterator[tuple[Array, list[Process]]]:
    """Each half's graph, with the other half's data."""
    for index, graph in enumerate(halves):
        parts = (process.rows(~balanced_half(index)[process.blocks]) for process in processes)
        if graph is not None and (held_out := [part for part in parts if part.usable]):
            yield graph, held_out
