"""Find the days on which the logarithm of a daily volume changes abruptly, and stays changed."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gsp_core.linalg import Array

# Pairs of the days that a change must last and the size that it must then have, shortest first.
Tiers = Sequence[tuple[int, float]]

# A change must also be this many standard deviations of a day.
_DEVIATIONS = 3.5
# A change is abrupt if this share of it lies between this many days on either side, unlike growth.
_ABRUPT_SHARE, _ABRUPT_DAYS = 0.6, 5
# This share of the least number of days must itself be nearly as far out as the threshold asks.
_CLEAR_SHARE, _NEARLY = 0.8, 0.75
# Before or after a step, a shift of this size that lasts up to this many days is a step too, such as
# the milder part of a cut file or the first week of a lockdown. A longer one is found by itself.
_ADJACENT_SHIFT, _ADJACENT_DAYS, _WEEK = np.log(1.5), 11, 7
# A stretch ends after this many more ordinary days than outlying ones.
_PATIENCE = 7


def volume_change_points(level: Array, tiers: Tiers) -> list[int]:
    """The first day after each step in a level of D days, in order."""
    return sorted(_binary_segmentation(level, tiers, 0))


def growth_and_deviation(level: Array) -> tuple[float, float]:
    """Robust estimates of a day's growth and standard deviation.

    Changes over a week include slow swings, such as the weather's.
    """
    lag = _WEEK if len(level) >= 4 * _WEEK else 1
    if len(level) <= lag:
        return 0.0, 0.0
    changes = level[lag:] - level[:-lag]
    distances = np.abs(changes - np.median(changes))
    spread = 1.4826 * np.median(distances)
    slope = changes[distances <= 3 * spread].mean() / lag if lag > 1 else 0
    return float(slope), float(spread / np.sqrt(2))


def _binary_segmentation(level: Array, tiers: Tiers, noise: float) -> Iterator[int]:
    """Cut at the ends of the clearest stretch, and search each part again."""
    slope, deviation = growth_and_deviation(level)
    flat = min(level, level - slope * np.arange(len(level)), key=np.std) if slope else level
    noise = max(noise, _DEVIATIONS * deviation)
    stretches = (
        _largest_shift(flat, days, max(size, noise), 0 if flat is level else slope) for days, size in tiers
    )
    if not (found := next(filter(None, stretches), None)):
        return
    start, stop, sign = found
    outward, least = sign * flat, max(_ADJACENT_SHIFT, noise)
    extended = (
        start - _adjacent_shift_length(outward[:start][::-1], least),
        stop + _adjacent_shift_length(outward[stop:], least),
    )
    cuts = sorted({0, start, stop, *extended, len(level)})
    yield from cuts[1:-1]
    for first, end in itertools.pairwise(cuts):
        yield from (first + point for point in _binary_segmentation(level[first:end], tiers, noise))


def _largest_shift(level: Array, days: int, threshold: float, slope: float) -> tuple[int, int, float] | None:
    """The start and stop of the shorter stretch at the largest step, and 1 if it lies high or -1 if low.

    The level has lost a trend of this `slope`. That must not make a step where the data shows none.
    """
    if len(level) < 2 * days + 1:
        return None
    at = np.arange(days, len(level) - days + 1)
    few = min(days, _ABRUPT_DAYS)
    medians, near = (np.median(sliding_window_view(level, width), axis=1) for width in (days, few))
    before, after = medians[at - days], medians[at]
    sizes, jumps = np.abs(after - before), (near[at] - near[at - few]) * np.sign(after - before)
    is_large = np.minimum(sizes, np.abs(after - before + slope * days)) >= threshold
    candidates = np.flatnonzero(is_large & (jumps >= _ABRUPT_SHARE * sizes))
    for one in candidates[np.argsort(-sizes[candidates] - jumps[candidates], kind="stable")]:
        size, rise, step = sizes[one], np.sign(after[one] - before[one]), at[one]
        # How far each day lies towards one side of the step, seen from the other side.
        left, right = rise * (after[one] - level), rise * (level - before[one])
        (left_start, left_stop), (right_start, right_stop) = (
            _maximum_sum_interval(2 * left / size - 1, step - (days + 1) // 2),
            _maximum_sum_interval(2 * right / size - 1, step + days // 2),
        )
        # The days beyond a side's far end are like the other side.
        like_left, like_right = step - left_start + len(level) - right_stop, right_stop - step + left_start
        if like_left >= like_right:
            start, stop, distances, sign = right_start, right_stop, right, rise
        else:
            start, stop, distances, sign = left_start, left_stop, left, -rise
        is_clear = (distances[start:stop] >= _NEARLY * threshold).sum() >= _CLEAR_SHARE * days + 1e-9
        if stop - start < days or not is_clear:
            continue
        # The far end of a stretch is a step only if it is abrupt too. Otherwise the stretch runs on.
        start = start if _change_at(level, start, few) * sign >= _ABRUPT_SHARE * size else 0
        stop = stop if _change_at(level, stop, few) * -sign >= _ABRUPT_SHARE * size else len(level)
        if stop - start < len(level):
            return start, stop, float(sign)
    return None


def _change_at(level: Array, day: int, days: int) -> float:
    """The median of so many days from this one on, less that of those before it."""
    before, after = level[max(day - days, 0) : day], level[day : day + days]
    return float(np.median(after) - np.median(before)) if len(before) and len(after) else 0.0


def _maximum_sum_interval(scores: Array, seed: int) -> tuple[int, int]:
    """The interval around `seed` with the largest sum of scores. No single day scores more than 1."""
    scores = np.clip(scores, -1, 1)

    def reach(outwards: Array) -> int:
        sums = np.append(0, outwards.cumsum())
        given_up = np.flatnonzero(np.maximum.accumulate(sums) - sums >= _PATIENCE)
        return int(sums[: given_up[0] if len(given_up) else None].argmax())

    return seed - reach(scores[:seed][::-1]), seed + 1 + reach(scores[seed + 1 :])


def _adjacent_shift_length(outward: Array, least: float) -> int:
    """How many of the first days lie at least this far above the week that follows them."""
    best, length = 0.0, 0
    for days in range(1, min(_ADJACENT_DAYS, len(outward) - _WEEK) + 1):
        heights = outward[:days] - np.median(outward[days : days + _WEEK])
        score = np.clip(2 * heights / least - 1, -1, 1).sum()
        if score > best and min(np.median(heights), heights[-1] / _ABRUPT_SHARE) >= least:
            best, length = score, days
    return length
