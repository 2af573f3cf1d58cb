"""Gather the evidence behind a graph's verdict and its edges' q-values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gsp_core.evaluate.dependence import dependence, evenly_scaled, over_two_steps, p_held_out
from gsp_core.evaluate.null import WithoutLinks
from gsp_core.evaluate.q_values import PASSING, p_one_factor, p_weighted, q_direct, q_values
from gsp_core.evaluate.repeats import QUARTER_SPLITS, SPLITS, Draws, Repeats
from gsp_core.evaluate.splits import in_stretches, most_stretches, without_drift
from gsp_core.evaluate.sums import Estimator, independent_shares
from gsp_core.evaluate.verdict import FEWEST_TO_JUDGE, LEVEL, Evidence
from gsp_core.linalg import Array, upper_triangle
from gsp_core.prepare.moments import Process

# Time is cut into at most this many stretches, whose variance gives the edges' standard errors. More would
# hardly improve them.
_STRETCHES, _QUARTERS = 64, 4
# Drift is removed from each quarter of the time, or from shorter pieces if each still has this many blocks.
# A line fitted to fewer would also remove much of the real variation from day to day.
_PIECES, _BLOCKS_PER_PIECE = (16, 8), 30


@dataclass(frozen=True)
class Checks:
    """Which tests suit an estimator.

    Attributes:
        correlation: An edge implies that its nodes' outputs move together, so each edge is tested for that.
            Otherwise the outputs as a whole must depart from one common factor.
        weight: An edge's weight must also be significant against its variation between halves.
        lags: A node that follows another a step later counts as moving with it.
        slow: Each graph takes an iterative solver, so there are fewer null draws.
    """

    correlation: bool = True
    weight: bool = False
    lags: bool = False
    slow: bool = False


@dataclass(frozen=True, eq=False)
class Trust:
    """The evidence for a verdict, and the q-value of each pair, N x N, which is 1 where there is no edge."""

    evidence: Evidence
    q_values: Array


def weigh(
    processes: Sequence[Process], estimator: Estimator, shift: Array, checks: Checks, seed: int = 0
) -> Trust:
    """Test each edge, then compare halves, and draw data without links until the verdict is decided.

    Args:
        processes: The data, before the estimator has prepared them.
        shift: The estimator's graph of the whole data, N x N.
        seed: Seeds the null draws, on which the q-values do not depend.
    """
    edges = upper_triangle(shift) > 0
    steady = _without_drift(processes)
    p_lagged = _p_lagged(steady, shift) if checks.lags and steady else None
    steady = estimator.prepare(steady) if steady else []
    if not steady:
        nothing = Evidence(Repeats((), (), len(edges)), int(edges.sum()), 0, 1.0, 1.0, 0.0)
        return Trust(nothing, np.ones_like(shift))
    shares = independent_shares(steady)
    found = dependence(_evenly_scaled(steady), shares, shift)
    p_related = found.p_values if p_lagged is None else 2 * np.minimum(found.p_values, p_lagged)
    if checks.correlation:
        of_edges = q_values(p_related[edges], len(edges))
    else:
        of_edges = np.full(edges.sum(), p_one_factor(found))

    splits, fewest, most = _budget(len(shift), checks, bool((of_edges <= PASSING).any()))
    eighths = [replace(one, blocks=_eighth(one)) for one in steady]
    draws = Draws(eighths, shares, estimator, shift, splits)
    if checks.weight and checks.correlation:
        of_edges = q_direct(p_related, edges, draws.weights)
    elif checks.weight:
        of_edges = np.maximum(of_edges, q_values(p_weighted(draws.weights), len(edges)))
    passing, least = int((of_edges <= PASSING).sum()), float(of_edges.min(initial=1))
    unseen = (
        (graph, _evenly_scaled(one.rows(~chosen[_eighth(one)]) for one in steady))
        for chosen, graph in draws.halves
    )
    held_out = p_held_out(unseen, shares) if least > LEVEL else None

    null = WithoutLinks(eighths, shares, has_links=least <= LEVEL)
    for count in range(1, most + 1):
        draws.add_null(null.draw(np.random.default_rng([seed, count])))
        evidence = Evidence(
            draws.repeats, len(of_edges), passing, least, held_out, draws.drift_free_agreement
        )
        if count >= fewest and evidence.is_decided:
            break
    matrix = np.ones_like(shift)
    matrix[np.triu(shift > 0, 1)] = of_edges
    return Trust(evidence, np.minimum(matrix, matrix.T))


def _without_drift(processes: Sequence[Process]) -> list[Process]:
    """Those that still vary, with the stretches as their blocks. Empty if the data are too short."""
    if max(len(process.blocks) for process in processes) < FEWEST_TO_JUDGE:
        return []
    blocks = most_stretches(processes)
    pieces = next((count for count in _PIECES if blocks >= count * _BLOCKS_PER_PIECE), _QUARTERS)
    steady = (
        without_drift(one, one.blocks * pieces // _STRETCHES) for one in in_stretches(processes, _STRETCHES)
    )
    return [process for process in steady if process.usable]


def _eighth(process: Process) -> NDArray[np.integer]:
    return process.blocks * SPLITS.shape[1] // _STRETCHES


def _evenly_scaled(processes: Iterable[Process]) -> list[Process]:
    return [evenly_scaled(one, one.blocks * _QUARTERS // _STRETCHES) for one in processes]


def _p_lagged(processes: Sequence[Process], shift: Array) -> Array:
    summed = _evenly_scaled(map(over_two_steps, processes))
    return dependence(summed, independent_shares(summed), shift).p_values


def _budget(nodes: int, checks: Checks, any_related: bool) -> tuple[int, int, int]:
    """The splits, and the fewest and most null draws. A large graph's agreement varies less.

    The test of weights takes further splits, unless the test of correlations has already failed every edge.
    """
    fewest, most = (1, 2) if checks.slow else (3, 16) if nodes <= 100 else (1, 8)
    if checks.weight and any_related:
        return (len(SPLITS) if nodes <= 300 else QUARTER_SPLITS), fewest, most
    return (QUARTER_SPLITS if nodes <= 300 and not checks.slow else 1), fewest, most
