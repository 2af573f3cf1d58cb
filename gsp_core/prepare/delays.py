"""Find the pairs of nodes of which one follows the other only after several steps."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gsp_core.linalg import Array
from gsp_core.prepare.innovations import innovations

# A day of hourly steps. A record must be four times as long as a lag, so that most of its rows have a past.
LONGEST_LAG, _RECORD_PER_LAG = 24, 4
# The chance of finding a delay among nodes that are all independent.
_LEVEL = 0.01
# This many steps show a correlation of 0.06. More would only cost time.
_MOST_STEPS = 10_000
# Delays out of reach are sought in means over this many steps, and so up to 192 steps.
_COARSE = 8


class Delay(NamedTuple):
    """The node in column `follower` moves with the one in column `leader`, `lag` steps later."""

    follower: int
    leader: int
    lag: int


def longest_lag(steps: int) -> int:
    """The longest lag that is examined in a record of this many steps."""
    return min(LONGEST_LAG, steps // _RECORD_PER_LAG)


def find_delays(white: Array) -> tuple[Delay, ...]:
    """The pairs whose cross-correlation peaks at 2 steps or more, significantly above its value within one.

    The test is Haugh's (1976), with Bonferroni's correction for all pairs and lags. It must also hold with
    White's standard error, so that two bursts that happen to lie some steps apart are no delay. A pair is
    left out if a third node has a higher peak with each of the two, and so may relay the signal or lead both.

    Args:
        white: T x N innovations of unit variance.

    Returns:
        At most one delay for each pair, with the lag of its peak.

    >>> white = np.random.default_rng(0).normal(size=(300, 3))
    >>> white[7:, 0] = 0.6 * white[:-7, 2] + 0.8 * white[7:, 0]
    >>> find_delays(white)
    (Delay(follower=0, leader=2, lag=7),)
    """
    white = white[-_MOST_STEPS:].astype(np.float32)
    (steps, nodes), longest = white.shape, longest_lag(len(white))
    if longest < 2:
        return ()

    def sizes_at(lag: int) -> Array:
        return np.abs(white[lag:].T @ white[: steps - lag]) / steps

    peaks, lags = np.maximum(sizes_at(0), sizes_at(1)), np.zeros((nodes, nodes), dtype=int)
    within_one_step = np.maximum(peaks, peaks.T)
    for lag in range(2, longest + 1):
        sizes = sizes_at(lag)
        lags[sizes > peaks] = lag
        np.maximum(peaks, sizes, out=peaks)
    critical = -ndtri(_LEVEL / (2 * longest * nodes**2))
    either = np.maximum(peaks, peaks.T)

    def holds(follower: int, leader: int, lag: int) -> bool:
        products = white[lag:, follower] * white[:-lag, leader]
        return bool(
            abs(products.sum()) > critical * np.linalg.norm(products)
            and np.minimum(either[follower], either[leader]).max() <= either[follower, leader]
        )

    pairs = np.argwhere((peaks > peaks.T) & (peaks > within_one_step + critical / steps**0.5)).tolist()
    found = (Delay(follower, leader, int(lags[follower, leader])) for follower, leader in pairs)
    return tuple(delay for delay in found if holds(*delay))


def delays_out_of_reach(values: Array) -> list[Delay]:
    """The delays in T x N series that are too long for `find_delays`, to within 8 steps, longest first."""
    count = len(values) // _COARSE
    means = np.add.reduceat(values[: count * _COARSE], np.arange(count) * _COARSE) / _COARSE
    found = (delay._replace(lag=delay.lag * _COARSE) for delay in find_delays(innovations(means)))
    return sorted((delay for delay in found if delay.lag > LONGEST_LAG), key=lambda delay: -delay.lag)
