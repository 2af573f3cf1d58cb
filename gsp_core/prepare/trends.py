"""Tests on one time series: for a variance-stabilising transform, a random walk and a linear trend.

Each function takes one node's values in time order. NaN is a missing value.
"""

from typing import Literal

import numpy as np

from gsp_core.linalg import Array
from gsp_core.prepare.cleaning import winsorised

Transform = Literal["none", "square root", "logarithm"]

# Level and spread are compared over stretches of this many readings, short enough for the level to hold.
_STRETCH = 8
# Persistence is measured at this fraction of the record. A random walk looks the same at every scale, so its
# autocorrelation there does not depend on the record's length: about 0.9, and above 0.7 in 98% of walks.
_HORIZON = 1 / 50
# Shorter lags are tried too, or a cycle whose period is the horizon would pass for persistence.
_LAGS = (1.0, 0.62, 0.38)
# A slope is real at this many standard errors, which chance reaches once in 10,000 series.
_TREND_ERRORS = 4


def stabilising_transform(column: Array) -> Transform:
    """The variance-stabilising transform of T values, by Tukey's spread-versus-level rule.

    Noise grows with the square root of the level in counts, and with the level itself in flows and prices.
    A running total gets none: it would bend the changes of all totals alike.

    >>> generator = np.random.default_rng(0)
    >>> level = np.repeat(generator.uniform(1, 100, 100), 24)
    >>> stabilising_transform(generator.poisson(level).astype(float))
    'square root'
    >>> stabilising_transform(level * generator.lognormal(sigma=0.1, size=2400))
    'logarithm'
    """
    values = column[~np.isnan(column)]
    if len(values) < 4 * _STRETCH or values.min() < 0 or (np.diff(values) >= 0).all():
        return "none"
    stretches = values[: len(values) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    levels, spreads = stretches.mean(axis=1), np.abs(np.diff(stretches)).mean(axis=1)
    if (moving := spreads > 0).sum() < 4:
        return "none"
    x, y = (np.log(one[moving]) - np.log(one[moving]).mean() for one in (levels, spreads))
    slope = x @ y / (x @ x or 1)
    error = np.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x or 1))
    # The slope is rounded to 0, 1/2 or 1, and counts only if it is three standard errors above 0.
    if slope < max(0.25, 3 * error):
        return "none"
    return "logarithm" if slope > 0.75 and values.min() > 0 else "square root"


def transformed(column: Array, transform: Transform) -> Array:
    """The T values under this transform."""
    if transform == "none":
        return column
    return np.log(column) if transform == "logarithm" else np.sqrt(column)


def persistence(column: Array) -> float:
    """The lowest autocorrelation of T values at lags up to T / 50, estimated from the variogram.

    >>> steps = np.random.default_rng(0).normal(size=1000)
    >>> persistence(steps) < 0.1, persistence(steps.cumsum()) > 0.7
    (True, True)
    """
    values = winsorised(column[~np.isnan(column)])
    if len(values) < 3 or not values.var():
        return 0.0
    lags = {max(1, round(len(values) * _HORIZON * share)) for share in _LAGS}
    return float(1 - max(np.mean((values[lag:] - values[:-lag]) ** 2) for lag in lags) / (2 * values.var()))


def linear_trend(column: Array) -> tuple[Array, float]:
    """The trend at each of the T rows, with mean 0, and the least-squares line's share of the variance.

    Both are 0 unless the slope is beyond chance, given the autocorrelation of what the line leaves. From
    there the slope rises smoothly to that of least squares (the non-negative garrote: Breiman, 1995), so that
    a few new readings never switch a whole trend on or off.
    """
    present = ~np.isnan(column)
    if present.sum() < 3:
        return np.zeros(len(column)), 0.0
    rows = np.arange(len(column)) - np.flatnonzero(present).mean()
    x, y = rows[present], winsorised(column[present])
    y = y - y.mean()
    slope = x @ y / (x @ x)
    residuals, explained = y - slope * x, slope**2 * (x @ x)
    autocorrelation = max(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1), 0)
    effective_size = len(x) * (1 - autocorrelation) / (1 + autocorrelation)
    signal, critical = explained * effective_size, _TREND_ERRORS**2 * (residuals @ residuals)
    if signal <= critical:
        return np.zeros(len(column)), 0.0
    return (1 - critical / signal) * slope * rows, float(explained / (y @ y))
