"""Find the stretches of a daily level that begin or end with an abrupt, lasting change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from graphtide.tasks.findings.observations import Positions
from gsp_core.linalg import Array

# A change is abrupt if this share of it lies between the few days on either side. Growth and seasons are not.
_ABRUPT_SHARE = 0.6
# This share of the least number of days must itself be nearly as far out as the threshold asks.
_CLEAR_SHARE, _NEARLY = 0.8, 0.75
# A stretch takes in the days beside it that are out by this much, such as the first, milder part of a cut.
_LEAST_OUT, _OUT_DEVIATIONS = np.log(1.5), 3
# A stretch ends after this many more ordinary days than outlying ones.
_PATIENCE = 7
# A step of a signal with heavy tails must be twice its seventh largest change: three stretches have six ends.
_USUAL_PEAK, _PEAK_FACTOR = 7, 2


@dataclass(frozen=True)
class Rule:
    """What counts as a step of one kind of level."""

    tiers: Sequence[tuple[int, float]]
    """Pairs of the days that a change must last and the size that it must then have, longest first."""
    deviations: float
    """The change must also be this many standard deviations of a day."""
    abrupt_days: int
    is_logarithm: bool = True
    heavy_tails: bool = False


@dataclass(frozen=True)
class Stretch:
    days: Positions
    change: float
    """The median level of the stretch, less the level beside it."""
    deviation: float
    """The standard deviation of an ordinary day."""


def find_stretches(level: Array, rule: Rule) -> Iterator[Stretch]:
    """Take out one stretch after another, until what remains has no step."""
    remaining = np.arange(len(level))
    deviation = _deviation(level)
    for days, size in rule.tiers:
        while found := _largest(
            level[remaining], days, max(size, rule.deviations * deviation), deviation, rule
        ):
            start, stop, change = found
            yield Stretch(remaining[start:stop], change, deviation)
            remaining = np.delete(remaining, slice(start, stop))


def _deviation(level: Array) -> float:
    """A robust standard deviation. Changes over a week include slow swings, such as the weather's."""
    lag = 7 if len(level) >= 28 else 1
    if len(level) <= lag:
        return 0.0
    changes = level[lag:] - level[:-lag]
    return float(1.4826 * np.median(np.abs(changes - np.median(changes))) / np.sqrt(2))


def _largest(
    level: Array, days: int, threshold: float, deviation: float, rule: Rule
) -> tuple[int, int, float] | None:
    if len(level) < 2 * days + 1:
        return None
    at = np.arange(days, len(level) - days + 1)
    few = min(days, rule.abrupt_days)
    medians, near = (np.median(sliding_window_view(level, width), axis=1) for width in (days, few))
    before, after = medians[at - days], medians[at]
    sizes, jumps = np.abs(after - before), (near[at] - near[at - few]) * np.sign(after - before)
    if rule.heavy_tails:
        threshold = max(threshold, _PEAK_FACTOR * _usual_peak(sizes, days))
    candidates = np.flatnonzero((sizes >= threshold) & (jumps >= _ABRUPT_SHARE * sizes))
    for one in candidates[np.argsort(-sizes[candidates] - jumps[candidates], kind="stable")]:
        size, rise, step = sizes[one], np.sign(after[one] - before[one]), at[one]
        out = min(size / 2, max(_LEAST_OUT, _OUT_DEVIATIONS * deviation)) if rule.is_logarithm else size / 2
        # How far each day lies towards one side of the step, seen from the other side.
        left, right = rise * (after[one] - level), rise * (level - before[one])
        (left_start, left_stop), (right_start, right_stop) = (
            _grow(left / out - 1, step - (days + 1) // 2),
            _grow(right / out - 1, step + days // 2),
        )
        # The days beyond a side's far end are like the other side. More volume says more, so it weighs more.
        like_left, like_right = step - left_start + len(level) - right_stop, right_stop - step + left_start
        if like_left >= like_right * (np.exp(rise * size / 2) if rule.is_logarithm else 1):
            start, stop, distances, sign = right_start, right_stop, right, rise
        else:
            start, stop, distances, sign = left_start, left_stop, left, -rise
        distances = distances[start:stop]
        is_clear = (distances >= _NEARLY * threshold).sum() >= _CLEAR_SHARE * days + 1e-9
        if days <= stop - start < len(level) and is_clear:
            return start, stop, float(sign * np.median(distances))
    return None


def _grow(scores: Array, seed: int) -> tuple[int, int]:
    """The interval around `seed` with the largest sum of scores. No single day scores more than 1."""
    scores = np.clip(scores, -1, 1)

    def reach(outwards: Array) -> int:
        sums = np.append(0, outwards.cumsum())
        given_up = np.flatnonzero(np.maximum.accumulate(sums) - sums >= _PATIENCE)
        return int(sums[: given_up[0] if len(given_up) else None].argmax())

    return seed - reach(scores[:seed][::-1]), seed + 1 + reach(scores[seed + 1 :])


def _usual_peak(sizes: Array, width: int) -> float:
    sizes = sizes.copy()
    for _ in range(_USUAL_PEAK - 1):
        peak = int(sizes.argmax())
        sizes[max(peak - width, 0) : peak + width + 1] = 0
    return float(sizes.max())
