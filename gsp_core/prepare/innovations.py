"""Prewhitening: what is new in each step of a time series, given its own past."""

import numpy as np
from scipy.linalg import toeplitz

from gsp_core.linalg import Array

# Two terms describe both a decay and an oscillation.
_ORDER = 2
# In standard deviations. Normal data pass this once in 400 steps, so it only keeps spikes from steering.
_BOUND = 3.0


def innovations(values: Array) -> Array:
    """The residuals of each column's autoregression, fitted by the Yule-Walker equations.

    Args:
        values: T x N, in time order.

    Returns:
        T x N, in standard deviations and clipped at three. The first two rows, which have no past, are 0,
        and so is a constant column.

    >>> walk = np.random.default_rng(0).normal(size=(1000, 1)).cumsum(axis=0)
    >>> found = innovations(walk)[:, 0]
    >>> bool(abs(np.corrcoef(found[1:], found[:-1])[0, 1]) < 0.1)
    True
    """
    found = np.zeros(values.shape)
    if len(values) <= _ORDER + 1:
        return found
    for column, out in zip(values.T, found.T, strict=True):
        signal = column - column.mean()
        covariances = np.array([signal[lag:] @ signal[: len(signal) - lag] for lag in range(_ORDER + 1)])
        weights = np.linalg.lstsq(toeplitz(covariances[:-1]), covariances[1:])[0]
        residuals = np.convolve(signal, np.append(1, -weights), mode="valid")
        if np.ptp(column):
            out[_ORDER:] = ((residuals - residuals.mean()) / (residuals.std() or 1)).clip(-_BOUND, _BOUND)
    return found
