"""Lead-lag tests: which of two linked nodes moves first.

If i leads j by k steps, corr(i at t, j at t + k) exceeds corr(j at t, i at t + k). The same asymmetry arises
if j is merely smoother or noisier than i, so a lead must be significant in three versions of that difference:

1. in the signals as they are, which is insensitive to independent noise on a shared signal;
2. after subtracting what each node's autocorrelation predicts from the correlation at lag 0, which is
   insensitive to nodes that smooth one shock by different amounts. The leader's own term must be positive;
3. in the innovations, which is the usual test of Granger causality on prewhitened series (Haugh, 1976).

Noise with a persistence of its own can mislead all three, but leaves the shape of the cross-correlation as it
is. Smoothing alone makes that decay geometrically from lag 0, so at a real lag it must also stand above the
geometric mean of its two neighbours.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from gsp_core.linalg import Array

Indices = NDArray[np.intp]

_LONGEST_LAG = 12
# The jackknife leaves out each of this many stretches of time in turn.
_STRETCHES = 24
_FEWEST_STEPS = 96
# In jackknife standard errors. With 23 degrees of freedom, chance passes this at one of 12 lags, in either
# direction, for about 2 pairs in 100.
_CRITICAL_T = 3.5
# The test of the cross-correlation's shape is made once, in one direction, so it has the usual 5% level.
_CRITICAL_T_OF_SHAPE = 1.7
# In the innovations, the difference must reach this share of the simultaneous correlation. Simulated nodes
# that differ only in smoothness and noise mostly stay below it, however many steps there are.
_LEAST_SHARE = 0.2
# The order of the autoregression whose residuals are a node's innovations.
_ORDER = 6
# One matrix product for all pairs is the faster way once the edges are one in this many of them.
_DENSE = 100
# Pairs at a time, times steps: about 30 MB for each array.
_BATCH = 8_000_000


@dataclass(frozen=True, eq=False)
class Leads:
    """For each pair: `direction` is 1 if its first node leads, -1 if its second does, and 0 if neither.

    `lag` is the number of steps at which the lead is clearest, or 0. A lead of under one step shows as 1.
    """

    direction: NDArray[np.integer]
    lag: NDArray[np.integer]


def find_leads(values: Array, first: Indices, second: Indices) -> Leads:
    """Test the pairs (first[e], second[e]) of the T x N signals, whose rows are consecutive steps.

    >>> driver, noise = np.random.default_rng(0).normal(size=(2, 600))
    >>> values = np.column_stack([np.roll(driver, 2) + noise, driver])
    >>> found = find_leads(values, np.array([0]), np.array([1]))
    >>> found.direction.tolist(), found.lag.tolist()
    ([-1], [2])
    """
    direction, lag = np.zeros((2, len(first)), dtype=int)
    if len(values) < _FEWEST_STEPS:
        return Leads(direction, lag)
    longest = min(_LONGEST_LAG, len(values) // (2 * _STRETCHES))
    signals = _standardised(values.T)
    nodes = np.arange(len(signals))
    own = np.array([_products(signals, nodes, nodes, step) for step in range(3)])
    innovations = _standardised(np.array([_innovations(row) for row in signals]))
    persistence = _persistence(own)

    best, difference, simultaneous = _clearest_lag(innovations, first, second, longest)
    # Two independent noise series differ by sqrt(2 / T), so pairs far below that need no jackknife.
    sizeable = difference > np.maximum(_LEAST_SHARE * simultaneous, _CRITICAL_T / len(values) ** 0.5)
    for step in np.unique(best[sizeable]).tolist():
        (pairs,) = np.nonzero(sizeable & (best == step))
        i, j = first[pairs], second[pairs]
        forward, backward = _products(signals, i, j, step), _products(signals, j, i, step)
        together, fresh = _products(signals, i, j, 0), _difference(innovations, i, j, step)
        ahead, behind = (
            forward - together * persistence[j] ** step,
            backward - together * persistence[i] ** step,
        )
        signs = [_significant_sign(one) for one in (forward - backward, ahead - behind, fresh)]
        agreed = np.ptp(signs, axis=0) == 0
        predicts = _significant_sign(np.where(signs[0][:, None] > 0, ahead, behind)) > 0
        leader, follower = np.where(signs[0] > 0, (i, j), (j, i))
        before, after = (_products(signals, leader, follower, step + shift) for shift in (-1, 1))
        at = np.where(signs[0][:, None] > 0, forward, backward)
        bulges = _significant_sign(at**2 - before * after, _CRITICAL_T_OF_SHAPE) > 0
        direction[pairs] = signs[0] * (agreed & predicts & bulges)
    return Leads(direction, best * (direction != 0))


def _standardised(rows: Array) -> Array:
    centred = np.array(rows, dtype=np.float32, order="C")
    centred -= centred.mean(axis=1, keepdims=True)
    centred /= np.maximum(centred.std(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    return centred


def _innovations(row: Array) -> Array:
    """The residuals of an autoregression, fitted by the Yule-Walker equations."""
    signal = row.astype(float)
    covariances = np.array([signal[step:] @ signal[: len(signal) - step] for step in range(_ORDER + 1)])
    weights = np.linalg.lstsq(toeplitz(covariances[:-1]), covariances[1:])[0]
    return np.convolve(signal, np.append(1, -weights), mode="valid").astype(np.float32)


def _clearest_lag(rows: Array, first: Indices, second: Indices, longest: int) -> tuple[Indices, Array, Array]:
    """For each pair, the lag with the largest difference, its size, and the size of the correlation at 0."""
    count = rows.shape[1]

    def correlations(step: int) -> tuple[Array, Array]:
        if len(first) * _DENSE > len(rows) ** 2:
            matrix = rows[:, : count - step] @ rows[:, step:].T / (count - step)
            return matrix[first, second], matrix[second, first]
        forward, backward = _products(rows, first, second, step), _products(rows, second, first, step)
        return forward.mean(axis=1), backward.mean(axis=1)

    differences = np.abs([np.subtract(*correlations(step)) for step in range(1, longest + 1)])
    return differences.argmax(axis=0) + 1, differences.max(axis=0), np.abs(correlations(0)[0])


def _products(rows: Array, earlier: Indices, later: Indices, step: int) -> Array:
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


def _difference(rows: Array, first: Indices, second: Indices, step: int) -> Array:
    return _products(rows, first, second, step) - _products(rows, second, first, step)


def _persistence(own: Array) -> Array:
    """Each node's autoregressive coefficient, from its autocorrelations at lags 0 to 2, for each resample.

    The ratio of lag 2 to lag 1 is not biased by measurement noise. It needs a lag 1 that is clearly not zero.
    """
    is_clear = _significant_sign(own[1])[:, None] != 0
    return np.where(is_clear, own[2] / np.where(is_clear, own[1], 1), own[1]).clip(-1, 1)


def _significant_sign(resampled: Array, critical: float = _CRITICAL_T) -> NDArray[np.integer]:
    """The sign of each row's statistic, or 0 if it is not significant by the jackknife."""
    mean, error = resampled.mean(axis=1), resampled.std(axis=1) * np.sqrt(_STRETCHES - 1)
    return np.sign(mean).astype(int) * (np.abs(mean) > critical * error)
