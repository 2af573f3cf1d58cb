"""Running totals that start again from zero, as a meter's or a server's do at each restart."""

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array

# A total rises at least this many times as often as it falls. Other readings do both about equally often.
_RISES_PER_FALL = 5
# By chance, this many changes all go up once in a million times.
_FEWEST_RISES = 20
# After a restart, a value counts as the whole step's increase unless nearly all other steps have more.
_LEAST_QUANTILE = 0.05


def count_resets(values: Array) -> int | None:
    """How often a running total restarts. None if the values are no such total.

    >>> count_resets(np.arange(90.0) % 30), count_resets(np.arange(90.0)), count_resets(np.arange(90.0) % 2)
    (2, 0, None)
    """
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if rises < max(_FEWEST_RISES, _RISES_PER_FALL * falls) or values.min() < 0:
        return None
    resets = int(_is_reset(values).sum())
    return resets if resets >= 0.8 * falls else None


def increases(values: Array, ticks: NDArray[np.int64], step: float) -> Array:
    """The increase for each `step` of ticks since the reading before, or NaN where it is unknown."""
    steps = np.diff(ticks) / step
    steps[np.abs(steps - 1) < 0.15] = 1  # Months and jittered readings are one step each.
    steps[steps == 0] = np.nan
    changes, is_reset = np.diff(values), _is_reset(values)
    rates = np.where(is_reset, values[1:], np.where(changes < 0, np.nan, changes)) / steps
    if len(usual := rates[~is_reset & ~np.isnan(rates)]):
        # What was counted before the restart is lost, and a loss that nodes share would link them.
        rates[is_reset & ~((rates >= np.quantile(usual, _LEAST_QUANTILE)) & (rates <= usual.max()))] = np.nan
    return np.append(np.nan, rates)


def _is_reset(values: Array) -> NDArray[np.bool_]:
    """For each change, whether it falls to under half the total, or to what one step can add."""
    changes = np.diff(values)
    return (changes < 0) & ((2 * values[1:] < values[:-1]) | (values[1:] <= changes.max(initial=0)))
