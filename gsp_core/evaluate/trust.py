"""Gather the evidence behind a graph's verdict and its edges' q-values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsp_core.evaluate.dependence import dependence, p_held_out
from gsp_core.evaluate.q_values import PASSING, p_one_factor, p_related, p_weighted, q_values
from gsp_core.evaluate.repeats import QUARTER_SPLITS, SPLITS, Draws, Repeats
from gsp_core.evaluate.splits import in_stretches, most_stretches, without_drift
from gsp_core.evaluate.sums import Estimator, independent_shares
from gsp_core.evaluate.verdict import LEVEL, Evidence
from gsp_core.linalg import Array, upper_triangle
from gsp_core.prepare.moments import Process

# Time is cut into at most this many stretches. Their spread gives the edges' standard errors, to which more
# would add next to nothing.
_STRETCHES = 64
# Drift is removed from each quarter of the time, or from shorter pieces if each still has this many blocks.
# Lines through fewer would take much of the real variation from day to day with them.
_PIECES, _BLOCKS_PER_PIECE = (16, 8, 4), 30


@dataclass(frozen=True)
class Checks:
    """What suits an estimator.

    Attributes:
        correlation: An edge implies that its nodes' outputs move together, so each edge is tested for that.
            Otherwise the outputs as a whole must depart from one common factor.
        weight: An edge's weight must also stand clear of its spread between halves.
        slow: Each graph takes an iterative solver, so there are fewer null draws.
    """

    correlation: bool = True
    weight: bool = False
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
    steady = _steady(processes, estimator)
    if not steady:
        return Trust(
            Evidence(Repeats((), (), len(edges)), int(edges.sum()), 0, 1.0, 1.0, 0.0), np.ones_like(shift)
        )
    shares = independent_shares(steady)
    found = dependence(steady, shares, shift)
    splits, fewest, most = _budget(len(shift), checks)
    eighths = [replace(one, blocks=one.blocks * SPLITS.shape[1] // _STRETCHES) for one in steady]
    draws = Draws(eighths, shares, estimator, shift, splits)

    p_values = p_related(found, shift) if checks.correlation else np.zeros(edges.sum())
    if checks.weight:
        p_values = np.maximum(p_values, p_weighted(draws.weights))
    of_edges = np.maximum(q_values(p_values, len(edges)), 0 if checks.correlation else p_one_factor(found))
    passing, least = int((of_edges <= PASSING).sum()), float(of_edges.min(initial=1))
    held_out = None
    if least > LEVEL:
        unseen = (
            (graph, [one.rows(~chosen[eighth.blocks]) for one, eighth in zip(steady, eighths, strict=True)])
            for chosen, graph in draws.halves
        )
        held_out = p_held_out(unseen, shares)
    for count in range(1, most + 1):
        draws.draw_null(np.random.default_rng([seed, count]))
        evidence = Evidence(
            draws.repeats, len(of_edges), passing, least, held_out, draws.drift_free_agreement
        )
        if count >= fewest and evidence.is_decided:
            break
    matrix = np.ones_like(shift)
    matrix[np.triu(shift > 0, 1)] = of_edges
    return Trust(evidence, np.minimum(matrix, matrix.T))


def _steady(processes: Sequence[Process], estimator: Estimator) -> list[Process]:
    """The prepared processes, without drift and with the stretches as their blocks."""
    blocks = most_stretches(processes)
    pieces = next((count for count in _PIECES if blocks >= count * _BLOCKS_PER_PIECE), _PIECES[-1])
    steady = [
        without_drift(one, one.blocks * pieces // _STRETCHES) for one in in_stretches(processes, _STRETCHES)
    ]
    usable = [process for process in steady if process.usable]
    return estimator.prepare(usable) if usable else []


def _budget(nodes: int, checks: Checks) -> tuple[int, int, int]:
    """The splits, and the fewest and most null draws. A large graph's agreement varies less."""
    fewest, most = (3, 16) if nodes <= 100 else (1, 8)
    if checks.slow:
        fewest, most = 1, 2
    if nodes <= 300:
        return (len(SPLITS) if checks.weight else QUARTER_SPLITS), fewest, most
    return (QUARTER_SPLITS if checks.weight else 1), fewest, most
