"""Processes made from one time series: the series itself, and its innovations at each time scale."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gsp_core.linalg import Array
from gsp_core.prepare.innovations import innovations
from gsp_core.prepare.moments import Process

# The slowest band averages 2^octaves steps, and the record must hold this many such stretches.
_MOST_OCTAVES, _FEWEST_STRETCHES = 4, 20
# Neighbouring rows of a slow band are nearly equal. Beyond this many rows, skipping some loses little.
_MOST_ROWS = 30_000


def band_processes(processes: Sequence[Process], lags: Iterable[int] = ()) -> dict[str, Process]:
    """Views of the pooled processes' outputs, each with its own earlier values as input.

    A true link shows at every time scale, and a chance correlation at one. Every view covers the whole time,
    so any part of the time has all of them.

    Args:
        processes: Each is a stretch of time.
        lags: The lags at which some node follows another.

    Returns:
        By name, in sorted order: the outputs as they are; up to five Haar wavelet bands of their innovations
        (the maximal overlap transform), lagged by their time scale; the innovations at each of `lags`.
    """
    longest = max(len(one.blocks) for one in processes)
    octaves = int(np.clip(np.log2(longest / _FEWEST_STRETCHES), 0, _MOST_OCTAVES))
    parts: dict[str, list[Process]] = defaultdict(list)
    for process in processes:
        for name, lag, values in _views(process.outputs, octaves, sorted(set(lags))):
            stride = min(2 * lag, -(-longest // _MOST_ROWS))
            outputs = np.ascontiguousarray(values[::stride])
            parts[name].append(Process(_earlier(values, lag, stride), outputs, process.blocks[::stride]))
    return {name: _joined(pieces) for name, pieces in parts.items()}


def _views(values: Array, octaves: int, lags: Sequence[int]) -> Iterator[tuple[str, int, Array]]:
    """Each view's name, the lag of its input, and its T x N values."""
    yield "as cleaned", 1, values
    smooth = white = innovations(values)
    lag = 1
    for lag in (2**octave for octave in range(octaves)):
        detail = (smooth - _earlier(smooth, lag)) / 2
        yield f"changes over {lag} step{'s' * (lag > 1)}", lag, detail
        smooth = smooth - detail
    yield "changes, slow", lag, smooth
    for lag in lags:
        yield f"delay of {lag:02} steps", lag, white


def _earlier(values: Array, lag: int, stride: int = 1) -> Array:
    """The values `lag` rows before every `stride`-th row. The mean stands for those before the first row."""
    rows = np.arange(0, len(values), stride) - lag
    earlier = values[rows.clip(min=0)]
    earlier[rows < 0] = values.mean(axis=0)
    return earlier


def _joined(pieces: Sequence[Process]) -> Process:
    if len(pieces) == 1:
        return pieces[0]
    return Process(
        *(np.concatenate([vars(one)[key] for one in pieces]) for key in ("inputs", "outputs", "blocks"))
    )
