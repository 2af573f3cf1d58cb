"""Stretches of time, the halves that they make, and how well two graphs agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array, upper_triangle
from gsp_core.prepare.moments import Process

Halves = tuple[list[Process], list[Process]]
Mask = NDArray[np.bool_]

# Standard errors and half-samples both come from this many stretches of time. More would hardly improve them.
STRETCHES = 64
# A quarter of the time loses two samples to its trend. With fewer than three left, noise passes the tests.
FEWEST_TO_TEST = 20
# Drift is removed from each quarter of the time, or from shorter pieces if each still has this many blocks.
# A line fitted to fewer would also remove much of the real variation from day to day.
_PIECES, _BLOCKS_PER_PIECE = (16, 8), 30


def is_long_enough(processes: Sequence[Process]) -> bool:
    """Whether any process has enough samples to be detrended and tested."""
    return any(len(process.blocks) >= FEWEST_TO_TEST for process in processes)


def detrended_stretches(processes: Sequence[Process]) -> list[Process]:
    """The data that every check works on: free of drift, with the `STRETCHES` as their blocks.

    Returns:
        The processes that still vary, each P x N as before. Data that are too short keep their drift.
    """
    stretched = in_stretches(processes, STRETCHES)
    if not is_long_enough(processes):
        return stretched
    blocks = _max_stretches(processes)
    pieces = next((count for count in _PIECES if blocks >= count * _BLOCKS_PER_PIECE), 4)
    detrended = (piecewise_detrended(one, one.blocks * pieces // STRETCHES) for one in stretched)
    return [process for process in detrended if process.usable]


def _max_stretches(processes: Sequence[Process]) -> int:
    """The largest number of stretches into which time can be cut without cutting a block."""
    return max(len(blocks) for blocks in _strata(processes))


def in_stretches(processes: Sequence[Process], count: int) -> list[Process]:
    """The processes, with their blocks merged into `count` stretches that are numbered from 0.

    Each stretch has a share of every process.

    >>> values = np.zeros((6, 2))
    >>> in_stretches([Process(values, values, np.array([3, 3, 4, 7, 8, 8]))], 2)[0].blocks.tolist()
    [0, 0, 0, 1, 1, 1]
    """
    strata = _strata(processes)
    blocks = np.concatenate(strata)
    stretches = np.concatenate(
        [(2 * np.arange(len(one)) + 1) * count // (2 * len(one) or 1) for one in strata]
    )
    order = blocks.argsort()
    return [
        replace(process, blocks=stretches[order[np.searchsorted(blocks, process.blocks, sorter=order)]])
        for process in processes
    ]


def piecewise_detrended(process: Process, pieces: NDArray[np.integer]) -> Process:
    """Piecewise linear detrending of inputs and outputs. `pieces` gives the piece of each of the P samples.

    This removes a trend, confines a level shift to one piece, and makes the pieces of a random walk
    independent. Inputs and outputs are treated alike, so y = Hx still holds.

    Returns:
        The process, with the same P x N shapes and blocks.
    """
    inputs, outputs = np.zeros_like(process.inputs), np.zeros_like(process.outputs)
    for piece in np.unique(pieces):
        rows = np.flatnonzero(pieces == piece)
        time = np.linspace(-1, 1, len(rows))
        for values, left in ((process.inputs[rows], inputs), (process.outputs[rows], outputs)):
            rest = values - values.mean(axis=0) - np.outer(time, time @ values / (time @ time))
            # What a straight line leaves is rounding error, which must not count as a signal.
            varies = np.abs(rest).max(axis=0) > 1e-12 * np.abs(values).max(axis=0)
            left[rows] = rest * (varies & (len(rows) > 2))
    return replace(process, inputs=inputs, outputs=outputs)


def alternating_halves(processes: Sequence[Process], stretches: int) -> Halves:
    """Cut time into an even number of stretches, and give them to the two halves in turn.

    Long stretches keep autocorrelated noise from reaching both halves.

    Returns:
        For each half, the processes that still vary in it, with about P / 2 x N samples.
    """
    dealt = [stretch for blocks in _strata(processes) for stretch in np.array_split(blocks, stretches)[::2]]
    chosen = np.concatenate(dealt)
    first = [process.within(chosen) for process in processes]
    second = [process.within(np.setdiff1d(process.blocks, chosen)) for process in processes]
    return [one for one in first if one.usable], [one for one in second if one.usable]


def _strata(processes: Sequence[Process]) -> list[NDArray[np.integer]]:
    """Each block under the first process that has it, so that every process gets halved."""
    strata: list[NDArray[np.integer]] = []
    for process in processes:
        strata.append(np.setdiff1d(process.blocks, np.concatenate([process.blocks[:0], *strata])))
    return strata


def agreement(first: Array, second: Array) -> float:
    """Pearson's correlation of two N x N graphs' weights over all pairs; 0 if either is constant.

    >>> path = np.array([[0.0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> round(agreement(path, 3 * path), 9), agreement(path, 0 * path)
    (1.0, 0.0)
    """
    left, right = (pairs - pairs.mean() for pairs in map(upper_triangle, (first, second)))
    lengths = np.linalg.norm(left) * np.linalg.norm(right)
    return float(np.clip(left @ right / lengths, -1, 1)) if lengths > 0 else 0.0
