"""Find the stretches of a daily level that begin or end with an abrupt, lasting change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from graphtide.tasks.findings.observations import Mask, Positions
from gsp_core.linalg import Array

# A change is abrupt if this share of it lies between the few days on either side. Growth and seasons are not.
_ABRUPT_SHARE = 0.6
# This share of the least number of days must itself be nearly as far out as the threshold asks.
_CLEAR_SHARE, _NEARLY = 0.8, 0.75
# A stretch is extended by up to a month that deviates by this much, such as the milder part of a cut file.
_LEDGE, _LEDGE_DAYS, _WEEK = np.log(1.5), 31, 7
# A stretch ends after this many more ordinary days than outlying ones.
_PATIENCE = 7
# The sides of a step in volume are weighed by their days times the root of their volume, up to this change.
_MOST_WEIGHED = np.log(10)
# A step of a signal with heavy tails must be twice its seventh largest change: three stretches have six ends.
_USUAL_PEAK, _PEAK_FACTOR = 7, 2
# It must also be this many times the range of the days on either side.
_CALM_DAYS, _CALM_FACTOR = 5, 2.5


@dataclass(frozen=True)
class Rule:
    """What counts as a step of one kind of level."""

    tiers: Sequence[tuple[int, float]]
    """Pairs of the days that a change must last and the size that it must then have, shortest first."""
    deviations: float
    """The change must also be this many standard deviations of a day."""
    abrupt_days: int
    is_logarithm: bool = True
    heavy_tails: bool = False
    """Whether the level has large changes of its own, so that a step must be isolated and end abruptly."""
    is_volume: bool = False
    """If so, the side with higher volume holds more data, and is favoured as the side to keep."""


@dataclass(frozen=True)
class Stretch:
    days: Positions
    change: float
    """The median level of the stretch, less the level beside it."""


def find_stretches(level: Array, rule: Rule) -> Iterator[Stretch]:
    """Take out one stretch after another, until what remains has no step."""
    remaining = np.arange(len(level))
    slope, deviation = _growth_and_deviation(level)
    # Sharp rises with slow falls, as a river has, give a slope that is no trend.
    flat = min(level, level - slope * remaining, key=np.std) if slope else level
    noise = rule.deviations * deviation
    for days, size in rule.tiers:
        while found := _largest(flat[remaining], days, max(size, noise), rule):
            start, stop, sign = found
            if rule.is_logarithm:
                outward, least = sign * flat[remaining], max(_LEDGE, noise)
                start -= _ledge(outward[:start][::-1], least)
                stop += _ledge(outward[stop:], least)
            inside = remaining[start:stop]
            remaining = np.delete(remaining, slice(start, stop))
            beside = remaining[max(start - 2 * _WEEK, 0) : start + 2 * _WEEK]
            yield Stretch(inside, float(np.median(level[inside]) - np.median(level[beside])))


def _growth_and_deviation(level: Array) -> tuple[float, float]:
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


def _largest(level: Array, days: int, threshold: float, rule: Rule) -> tuple[int, int, float] | None:
    """The start and stop of the stretch at the largest step, and 1 if it lies high or -1 if low."""
    if len(level) < 2 * days + 1:
        return None
    at = np.arange(days, len(level) - days + 1)
    few = min(days, rule.abrupt_days)
    medians, near = (np.median(sliding_window_view(level, width), axis=1) for width in (days, few))
    before, after = medians[at - days], medians[at]
    sizes, jumps = np.abs(after - before), (near[at] - near[at - few]) * np.sign(after - before)
    if rule.heavy_tails:
        jumps = np.where(_is_isolated(level, at), jumps, 0)
    candidates = np.flatnonzero((sizes >= threshold) & (jumps >= _ABRUPT_SHARE * sizes))
    for one in candidates[np.argsort(-sizes[candidates] - jumps[candidates], kind="stable")]:
        size, rise, step = sizes[one], np.sign(after[one] - before[one]), at[one]
        # How far each day lies towards one side of the step, seen from the other side.
        left, right = rise * (after[one] - level), rise * (level - before[one])
        (left_start, left_stop), (right_start, right_stop) = (
            _grow(2 * left / size - 1, step - (days + 1) // 2),
            _grow(2 * right / size - 1, step + days // 2),
        )
        # The days beyond a side's far end are like the other side.
        like_left, like_right = step - left_start + len(level) - right_stop, right_stop - step + left_start
        if like_left >= like_right * np.exp(rise * min(size, _MOST_WEIGHED) / 2 * rule.is_volume):
            start, stop, distances, sign = right_start, right_stop, right, rise
        else:
            start, stop, distances, sign = left_start, left_stop, left, -rise
        ends = [end for end in (start, stop) if 0 < end < len(level)]
        if rule.heavy_tails and any(np.ptp(level[max(end - 2, 0) : end + 2]) < size / 2 for end in ends):
            continue
        distances = distances[start:stop]
        is_clear = (distances >= _NEARLY * threshold).sum() >= _CLEAR_SHARE * days + 1e-9
        if days <= stop - start < len(level) and is_clear:
            return start, stop, float(sign)
    return None


def _grow(scores: Array, seed: int) -> tuple[int, int]:
    """The interval around `seed` with the largest sum of scores. No single day scores more than 1."""
    scores = np.clip(scores, -1, 1)

    def reach(outwards: Array) -> int:
        sums = np.append(0, outwards.cumsum())
        given_up = np.flatnonzero(np.maximum.accumulate(sums) - sums >= _PATIENCE)
        return int(sums[: given_up[0] if len(given_up) else None].argmax())

    return seed - reach(scores[:seed][::-1]), seed + 1 + reach(scores[seed + 1 :])


def _ledge(outward: Array, least: float) -> int:
    """How many of the first days lie at least this far above the week that follows them."""
    best, length = 0.0, 0
    for days in range(1, min(_LEDGE_DAYS, len(outward) - _WEEK) + 1):
        heights = outward[:days] - np.median(outward[days : days + _WEEK])
        score = np.clip(2 * heights / least - 1, -1, 1).sum()
        if score > best and min(np.median(heights), heights[-1] / _ABRUPT_SHARE) >= least:
            best, length = score, days
    return length


def _is_isolated(level: Array, at: Positions) -> Mask:
    """Whether the change into each of these days dwarfs the usual peaks, and the changes just around it.

    A fault takes effect at once, and the level then holds. A flood rises for days, and then recedes.
    """
    padded = np.pad(level, _CALM_DAYS + 1, mode="edge")
    # The day on which a fault begins may be mixed, so a change spans that day.
    changes = np.abs(padded[2:] - padded[:-2])[_CALM_DAYS:-_CALM_DAYS]
    ranges = np.ptp(sliding_window_view(padded, _CALM_DAYS), axis=1)
    around = np.maximum(ranges[at + 1], ranges[at + _CALM_DAYS + 2])
    return changes[at] >= np.maximum(_PEAK_FACTOR * _usual_peak(changes, _CALM_DAYS), _CALM_FACTOR * around)


def _usual_peak(sizes: Array, width: int) -> float:
    sizes = sizes.copy()
    for _ in range(_USUAL_PEAK - 1):
        peak = int(sizes.argmax())
        sizes[max(peak - width, 0) : peak + width + 1] = 0
    return float(sizes.max())
