"""Processes made from one time series: its frequency bands, split by time and by the network's level."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array
from gsp_core.prepare.moments import Process

# Three octaves and the slow remainder span lags of 1, 2 and 4 steps.
_OCTAVES = 3
_REGIMES = ("first half, low", "first half, high", "second half, low", "second half, high")
# Neighbouring rows of a slow band say nearly the same. Beyond this many rows, skipping some loses little.
_MOST_ROWS = 30_000
# A band is split into regimes only if each then has this many rows.
_FEWEST_ROWS = 40


def band_processes(processes: Sequence[Process]) -> dict[str, Process]:
    """Split the outputs into Haar wavelet bands (the maximal overlap transform), and those into regimes.

    A true link shows in every band and regime, while a chance correlation at one time scale or in one episode
    does not. Each process's input is the same band, lagged by its time scale. A regime is one half of the
    time, with the slow band's mean over all nodes above or below its median there. The given processes are
    pooled, and up to 16 are returned, by name.
    """
    parts: dict[str, list[Process]] = defaultdict(list)
    octaves = int(np.clip(np.log2(max(len(one.blocks) for one in processes) / _FEWEST_ROWS), 0, _OCTAVES))
    split = sum(len(one.blocks) for one in processes) >= len(_REGIMES) * _FEWEST_ROWS
    # The first rows have no whole past.
    first = 2**octaves - 1 + _lag(octaves)
    for process in processes:
        count = len(process.blocks)
        if count <= first:
            continue
        level = np.convolve(process.outputs.mean(axis=1), np.ones(2**octaves))[first:count]
        regimes = np.concatenate(
            [2 * half + _is_high(part) for half, part in enumerate(np.array_split(level, 2))]
        )
        for name, lag, band in _bands(process.outputs, octaves):
            rows = np.arange(first, count, min(2 * lag, -(-count // _MOST_ROWS)))
            for number, regime in enumerate(_REGIMES if split else ("any",)):
                at = rows[regimes[rows - first] == number] if split else rows
                parts[f"{name}, {regime} level"].append(Process(band[at - lag], band[at], process.blocks[at]))
    joined = {name: _joined(pieces) for name, pieces in sorted(parts.items())}
    return {name: process for name, process in joined.items() if process.usable}


def band_groups(count: int) -> list[list[int]]:
    """The positions of each band's processes among `count` of `band_processes`."""
    size = 1 if count % len(_REGIMES) or count == len(_REGIMES) else len(_REGIMES)
    return np.arange(count).reshape(-1, size).tolist()


def _is_high(level: Array) -> NDArray[np.bool_]:
    return 2 * level.round(9).argsort(kind="stable").argsort() >= len(level)


def _lag(octave: int) -> int:
    """The time scale of an octave counted from 1, which the slow band shares with the last."""
    return 2 ** max(octave - 1, 0)


def _bands(values: Array, octaves: int) -> Iterator[tuple[str, int, Array]]:
    """Each band's name, time scale and T x N values. Rows without a whole past are not meaningful."""
    for octave in range(1, octaves + 1):
        lag = _lag(octave)
        detail = (values - np.roll(values, lag, axis=0)) / 2
        yield f"changes over {lag} step{'s' * (lag > 1)}", lag, detail
        values = values - detail
    yield "slow variation", _lag(octaves), values


def _joined(pieces: Sequence[Process]) -> Process:
    if len(pieces) == 1:
        return pieces[0]
    return Process(
        *(np.concatenate([vars(one)[key] for one in pieces]) for key in ("inputs", "outputs", "blocks"))
    )
