"""Put a feed on the scale that the scan needs, and keep the offsets and drifts that it looks for.

Arrays are T x N in time order, and NaN is a missing value.
"""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from gsp_core.anomalies.blocks import mean
from gsp_core.linalg import Array
from gsp_core.prepare.cycles import FEWEST_REPEATS, remove_cycle
from gsp_core.prepare.trends import stabilising_transform, transformed

Quantity = Literal["counts", "prices", "measurements"]

# The F ratio of a leftover cycle above which it is no longer put down to chance or to the season.
_CHANGED_CYCLE = 3


def deviations(
    values: Array, quantity: Quantity, clock: Array, periods: Iterable[float], breaks: Sequence[int] = ()
) -> Array:
    """Transform a feed for the scan, without removing its offsets and drifts.

    Args:
        values: As they were delivered.
        quantity: What they measure.
        clock: The time of each row, in steps.
        periods: Cycles to remove if the data show them, in steps.
        breaks: The rows at which the whole feed takes a lasting step. All sides get one scale, and each node
            one mean.

    Returns:
        T x N: the log returns of prices, or else values with additive noise and without their cycles.
    """
    if quantity == "prices":
        return np.diff(np.log(values), axis=0, prepend=np.log(values[:1]))
    if quantity == "measurements" and len(breaks):
        values = _in_one_unit(values, breaks)
    series = np.empty(values.shape, order="F")
    for column, delivered in zip(series.T, values.T, strict=True):
        if quantity == "counts":
            column[:] = np.sqrt(delivered + 3 / 8)
        else:
            # Scaling by a power of two is exact, and keeps the squares of extreme units within range.
            scaled = np.ldexp(delivered, -np.frexp(np.fmax.reduce(np.abs(delivered), initial=0))[1])
            column[:] = transformed(scaled, stabilising_transform(scaled))
    for segment in np.split(series, breaks) if len(breaks) else ():
        means = mean(segment)
        if quantity == "counts":
            # The cycle of counts shrinks with their level.
            segment /= np.where(means > 0, means, 1)
        else:
            segment -= means
    for period in sorted(periods):
        if remove_cycle(series, clock, period):
            _keep_early_cycle(series, clock, period)
    return series


def _in_one_unit(values: Array, breaks: Sequence[int]) -> Array:
    """Divide each side of the breaks by the factor by which the median node moves more than on the first.

    Otherwise a change of unit would leave part of each node's cycle in its residuals. The factor is common to
    all nodes, so one whose own spread changes still stands out.
    """
    sides = np.split(values, breaks)
    moves = np.ma.masked_equal([mean(np.abs(np.diff(side, axis=0))) for side in sides], 0)
    factors = np.ma.median(np.ma.masked_invalid(moves / moves[0]), axis=1).filled(1)
    return np.concatenate([side / factor for side, factor in zip(sides, factors, strict=True)])


def _keep_early_cycle(series: Array, clock: Array, period: float) -> None:
    """Subtract what is left of a cycle in the first quarter, in place, from the nodes where that is much.

    A node whose cycle has changed, as in a mix-up of feeds, would otherwise look as wrong before as after.
    """
    early, count = series[: len(series) // 4], int(period + 1e-9)
    phases = np.rint(clock * count / period).astype(np.intp) % count
    repeats = len(early) / count
    if repeats < FEWEST_REPEATS:
        return
    members = csr_array(
        (np.ones(len(early)), (phases[: len(early)], np.arange(len(early)))), (count, len(early))
    )
    early = early - mean(early)
    profiles = members @ np.nan_to_num(early) / np.maximum(members @ ~np.isnan(early), 1)
    explained = mean(profiles**2)
    has_changed = explained * (repeats - 1) > _CHANGED_CYCLE * (mean(early**2) - explained)
    series[:, has_changed] -= profiles[:, has_changed][phases]


def standardised_groups(values: Array, groups: NDArray[np.intp]) -> Array:
    """The T x N values, with mean 0 and variance 1 for each node within each of the T rows' `groups`."""
    scores = np.empty(values.shape)
    for group in np.unique(groups):
        own = np.ma.masked_invalid(values[groups == group])
        scores[groups == group] = ((own - own.mean(axis=0)) / own.std(axis=0)).filled(np.nan)
    return scores
