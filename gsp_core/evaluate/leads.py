"""Lead-lag tests: which of two linked nodes moves first.

If i leads j by k steps, corr(i at t, j at t + k) exceeds corr(j at t, i at t + k). That asymmetry is tested
in the innovations, as is usual for Granger causality (Haugh, 1976). It also arises if j is merely smoother or
noisier than i, so the signals as they are must meet three more conditions:

1. Agreement: they show the same asymmetry. Independent noise on a shared signal cannot cause it there.
2. Prediction: the correlation at the lag exceeds what the follower's persistence carries over from lag 0,
   which is all that a node shows when it smooths a shared shock for longer.
3. Shape: the correlation at the lag stands above the geometric mean of its two neighbours. Smoothing makes it
   decay geometrically from lag 0, whatever the persistence of the noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array
from gsp_core.prepare.delays import LONGEST_LAG, longest_lag
from gsp_core.prepare.innovations import innovations

Indices = NDArray[np.intp]

# The jackknife leaves out each of this many stretches of time in turn.
_STRETCHES = 24
_FEWEST_STEPS = 96
# The critical value of the jackknife's t statistic, with 23 degrees of freedom: a two-sided level of about 5%
# after Bonferroni's correction for 24 lags. The three conditions remove nearly all remaining false positives.
_CRITICAL_T = 3.5
# Agreement and shape are tested once, in one direction, so they have the usual 5% level.
_CRITICAL_T_ONE_SIDED = 1.7
# One matrix product for all pairs is the faster way once the edges are one in this many of them.
_DENSE = 100
# Pairs are processed in batches of this many values, about 30 MB for each array.
_BATCH = 8_000_000


@dataclass(frozen=True, eq=False)
class Leads:
    """For each pair: `direction` is 1 if its first node leads, -1 if its second does, and 0 if neither.

    `lag` is the number of steps at which the lead is clearest, or 0. A lead of under one step shows as 1.
    """

    direction: NDArray[np.integer]
    lag: NDArray[np.integer]


def find_leads(
    values: Array, first: Indices, second: Indices, signs: Array | None = None, longest: int = LONGEST_LAG
) -> Leads:
    """Test which node of each of E pairs leads the other.

    Args:
        values: T x N signals, whose rows are consecutive steps.
        first: The column of each pair's first node.
        second: The column of each pair's second node.
        signs: For each pair, -1 if its nodes move against each other, or else 1. None means 1 for all.
        longest: The longest lag to test, if the record is four times as long.

    Returns:
        The direction and the lag of each of the E pairs.

    >>> driver, noise = np.random.default_rng(0).normal(size=(2, 600))
    >>> values = np.column_stack([np.roll(driver, 2) + noise, driver])
    >>> found = find_leads(values, np.array([0]), np.array([1]))
    >>> found.direction.tolist(), found.lag.tolist()
    ([-1], [2])
    """
    direction, lag = np.zeros((2, len(first)), dtype=int)
    if len(values) < _FEWEST_STEPS:
        return Leads(direction, lag)
    signs = np.ones(len(first)) if signs is None else signs
    signals, white = _standardised(values.T), _standardised(innovations(values).T)
    persistence = _persistence(signals)

    best, asymmetry = _most_asymmetric_lag(white, first, second, min(longest, longest_lag(len(values))))
    # Two independent noise series differ by sqrt(2 / T), so pairs far below that need no jackknife.
    sizeable = asymmetry > _CRITICAL_T / len(values) ** 0.5
    for step in np.unique(best[sizeable]).tolist():
        (pairs,) = np.nonzero(sizeable & (best == step))
        i, j = first[pairs], second[pairs]
        ahead = _significant_sign(
            signs[pairs, None]
            * (_jackknife_products(white, i, j, step) - _jackknife_products(white, j, i, step))
        )
        pairs, ahead = pairs[ahead != 0], ahead[ahead != 0]
        leader, follower = np.where(ahead > 0, (first[pairs], second[pairs]), (second[pairs], first[pairs]))
        backward, together, before, at, after = (
            signs[pairs, None] * _jackknife_products(signals, *ends)
            for ends in (
                (follower, leader, step),
                *((leader, follower, one) for one in (0, step - 1, step, step + 1)),
            )
        )
        agrees = _significant_sign(at - backward, _CRITICAL_T_ONE_SIDED) > 0
        predicts = _significant_sign(at - together * persistence[follower] ** step) > 0
        is_log_concave_at_lag = _significant_sign(at**2 - before * after, _CRITICAL_T_ONE_SIDED) > 0
        direction[pairs] = ahead * (agrees & predicts & is_log_concave_at_lag)
    return Leads(direction, best * (direction != 0))


def _standardised(rows: Array) -> Array:
    centred = np.array(rows, dtype=np.float32, order="C")
    centred -= centred.mean(axis=1, keepdims=True)
    centred /= np.maximum(centred.std(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    return centred


def _most_asymmetric_lag(rows: Array, first: Indices, second: Indices, longest: int) -> tuple[Indices, Array]:
    """For each pair, the lag at which the cross-correlation is most asymmetric, and by how much."""
    count = rows.shape[1]

    def correlations(step: int) -> tuple[Array, Array]:
        if len(first) * _DENSE > len(rows) ** 2:
            matrix = rows[:, : count - step] @ rows[:, step:].T / (count - step)
            return matrix[first, second], matrix[second, first]
        forward = _jackknife_products(rows, first, second, step)
        backward = _jackknife_products(rows, second, first, step)
        return forward.mean(axis=1), backward.mean(axis=1)

    differences = np.abs([np.subtract(*correlations(step)) for step in range(1, longest + 1)])
    return differences.argmax(axis=0) + 1, differences.max(axis=0)


def _jackknife_products(rows: Array, earlier: Indices, later: Indices, step: int) -> Array:
    """For each pair, the mean product at this lag with each stretch left out in turn: pairs x stretches."""
    length = (rows.shape[1] - step) // _STRETCHES
    used, size = length * _STRETCHES, max(1, _BATCH // rows.shape[1])
    sums = np.empty((len(earlier), _STRETCHES))
    for start in range(0, len(earlier), size):
        part = slice(start, start + size)
        left = rows[earlier[part], :used].reshape(-1, _STRETCHES, length)
        right = rows[later[part], step : step + used].reshape(-1, _STRETCHES, length)
        sums[part] = np.einsum("est,est->es", left, right)
    return (sums.sum(axis=1, keepdims=True) - sums) / (used - length)


def _persistence(rows: Array) -> Array:
    """Each node's autoregressive coefficient, from its autocorrelations at lags 1 and 2, for each resample.

    The ratio of lag 2 to lag 1 is not biased by measurement noise. It needs a lag 1 that is clearly not zero.
    """
    nodes = np.arange(len(rows))
    one, two = (_jackknife_products(rows, nodes, nodes, step) for step in (1, 2))
    is_clear = _significant_sign(one)[:, None] != 0
    return np.where(is_clear, two / np.where(is_clear, one, 1), one).clip(-1, 1)


def _significant_sign(resampled: Array, critical: float = _CRITICAL_T) -> NDArray[np.integer]:
    """The sign of each row's statistic, or 0 if it is not significant by the jackknife."""
    mean, error = resampled.mean(axis=1), resampled.std(axis=1) * np.sqrt(_STRETCHES - 1)
    return np.sign(mean).astype(int) * (np.abs(mean) > critical * error)
