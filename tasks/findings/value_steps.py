"""Find the samples at which the measured values of many nodes jump at once, and stay changed.

Measured values have floods, fronts and crashes of their own. A fault differs in that it takes effect within
one day, dwarfs the data's other jumps, and moves the nodes alike.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from graphtide.tasks.findings.audit import Audit, quartiles, weekdays
from graphtide.tasks.findings.observations import Positions
from graphtide.tasks.findings.volume_steps import Tiers, growth_and_deviation
from gsp_core.linalg import Array

# Values of zero or more are amounts, which change by factors, if they vary by this share of their mean.
_AMOUNT_VARIATION = 0.25
# Added before a logarithm, as a share of the mean, so that a day of zeros has a level.
_FLOOR = 1e-4
# A step is this many times the seventh largest jump in its direction: three faults have six ends.
# In a long record, one jump in this many days is usual. Peaks lie some days apart.
_PEAK_FACTOR, _USUAL_PEAK, _DAYS_PER_PEAK, _PEAK_DAYS = 2.5, 7, 100, 3
# The nodes rise alike if the quartiles of their jumps lie within this share of the jump, or within this many
# times their usual distance. A flood reaches each gauge at its own time and height. No flood is this large.
_ALIKE_SHARE, _ALIKE_FACTOR, _BEYOND_DOUBT = 0.2, 1.5, np.log(5)
# Two jumps undo each other if their sizes differ by less than this share.
_REVERSED = 0.4
_STORM = np.log(1.6)
# A step is put at midnight unless another time fits better by this many residual variances.
_MIDNIGHT = 10
_WEEKS_TO_LEARN, _CELLS_AT_ONCE = 3, 1_000_000


@dataclass(frozen=True)
class Jump:
    """A step in a `measure` of the values: its first sample, and its size, a logarithm if `is_factor`."""

    measure: str
    sample: int
    change: float
    is_factor: bool


@dataclass(frozen=True, eq=False)
class _Measure:
    """One aspect of the values.

    Attributes:
        daily: Its mean on each day, D x N; NaN where a node has no value.
        common: Its mean over the nodes at each of T samples.
        deviations: A step must be this many standard deviations of a day.
    """

    name: str
    daily: Array
    common: Array
    tiers: Tiers
    deviations: float
    is_factor: bool


_AMOUNT_TIERS = ((5, np.log(3)), (12, np.log(1.6)), (21, np.log(1.6)), (60, np.log(1.6)))
_LEVEL_TIERS, _SCALE_TIERS = ((12, 1e-6),), ((12, np.log(3)),)


def value_jumps(audit: Audit, days: Positions) -> Iterator[Jump]:
    """The steps on these days at the kept nodes, one measure after another."""
    # Nodes and days without values give NaN. Only numpy's own setting holds while other threads check too.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        jumps = [jump for measure in _measures(audit) for jump in _jumps(audit, days, measure)]
    yield from jumps


def without_weekly_cycle(level: Array, weekday: np.ndarray) -> Array:
    if len(level) < 7 * _WEEKS_TO_LEARN:
        return level
    rest = level - pd.Series(level).rolling(7, center=True, min_periods=1).median()
    return np.asarray(level - rest.groupby(weekday).transform("median"))


def _measures(audit: Audit) -> list[_Measure]:
    """Amounts are compared as logarithms, and other values by their standardised level and their scale."""
    kept = np.flatnonzero(audit.kept_nodes)
    # A few nodes at a time, so that a large table is not copied.
    chunks = np.array_split(kept, min(len(kept), 1 + audit.values.size // _CELLS_AT_ONCE))
    amounts, levels, variations = [], [], []
    # For each sample, sums over the nodes and the numbers of their terms.
    sums, terms = np.zeros((2, 3, len(audit.values)))
    is_positive = True
    for nodes in chunks:
        values = audit.values[:, nodes]
        mean, deviation = _moments(values, audit.data.processes)
        scores = (values - mean) / np.where(deviation > 0, deviation, np.nan)
        moves = np.abs(np.diff(scores, axis=0, prepend=np.nan))
        levels.append(_daily_mean(audit, scores))
        if is_positive := is_positive and not (values < 0).any():
            shares = np.where(np.isnan(scores), np.nan, values / mean)
            amounts.append(np.log(_daily_mean(audit, shares) + _FLOOR))
            variations.append(np.nanmedian(deviation / mean))
        for row, part in enumerate((scores, moves, *([shares] if is_positive else []))):
            sums[row] += np.nansum(part, axis=1)
            terms[row] += (~np.isnan(part)).sum(axis=1)
    level, move, amount = sums / terms
    if is_positive and np.median(variations) > _AMOUNT_VARIATION:
        return [_Measure("level", np.hstack(amounts), np.log(amount + _FLOOR), _AMOUNT_TIERS, 0, True)]
    floor = _FLOOR * np.nanmean(move)
    scale = np.log(_daily_mean(audit, move[:, None]) + floor)
    return [
        _Measure("level", np.hstack(levels), level, _LEVEL_TIERS, 5, False),
        _Measure("scale", scale, np.log(move + floor), _SCALE_TIERS, 4, True),
    ]


def _daily_mean(audit: Audit, values: Array) -> Array:
    return audit.by_day(np.nan_to_num(values)) / audit.by_day(~np.isnan(values))


def _moments(values: Array, processes: Positions | None) -> tuple[Array, Array]:
    """Each node's mean and standard deviation, within the sample's own process if there are several."""
    if processes is None:
        return np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    groups = pd.DataFrame(values).groupby(processes)
    return groups.mean().to_numpy()[processes], groups.std().to_numpy()[processes]


def _jumps(audit: Audit, days: Positions, measure: _Measure) -> Iterator[Jump]:
    days = days[np.isfinite(measure.daily[days]).any(axis=1)]
    if len(days) < 2 * measure.tiers[0][0]:
        return
    daily = measure.daily[days]
    raw = level = np.nanmean(daily, axis=1)
    has_weeks = audit.is_dated and len(days) >= 7 * _WEEKS_TO_LEARN
    if has_weeks:
        level = without_weekly_cycle(level, weekdays(audit.days[days]))
    # A storm of a day or two would hide a step beside it.
    dips = level - pd.Series(level).rolling(5, center=True).median().to_numpy()
    storms = np.where(measure.is_factor & (dips < -_STORM), dips, 0)
    level, daily = level - storms, daily - storms[:, None]
    # Where a day has several samples, the one on which a fault begins may be mixed, so a change spans it.
    span = 2 if len(audit.values) > len(audit.days) else 1
    changes = np.full(daily.shape, np.nan)
    changes[1 : len(days) + 1 - span] = daily[span:] - daily[:-span]
    if has_weeks:
        weekday = weekdays(audit.days[days])
        changes -= pd.DataFrame(changes).groupby(weekday).median().loc[weekday].to_numpy()
    low, median, high = quartiles(changes)
    jumps, spread = np.nan_to_num((low + 2 * median + high) / 4), high - low
    is_alike = spread <= np.maximum(_ALIKE_SHARE * jumps, _ALIKE_FACTOR * np.nanmedian(spread))
    noise = measure.deviations * growth_and_deviation(level)[1]
    rank = max(_USUAL_PEAK, len(days) // _DAYS_PER_PEAK)
    may_flood = measure.is_factor & (jumps > 0)
    jumps[may_flood & ~is_alike & (jumps < _BEYOND_DOUBT)] = 0
    for sign in (1, -1):
        sizes = sign * jumps
        peaks = _peaks(sizes, rank)
        usual = sizes[peaks[-1]] if len(peaks) == rank else 0
        for at in peaks:
            size = sizes[at]
            if size < _PEAK_FACTOR * usual or (may_flood[at] and _recession(level[at:], span) > size / 2):
                continue
            # A storm or a holiday ends with the jump that began it, reversed.
            reversals = np.flatnonzero(np.abs(jumps / jumps[at] + 1) < _REVERSED)
            lasts = np.abs(reversals - at).min(initial=len(days))
            for length, least in measure.tiers:
                before, after = level[max(at - length, 0) : at], level[at : at + length]
                if size < least or min(len(after), lasts) < length or len(before) < measure.tiers[0][0]:
                    continue
                # The far halves must differ too, or a week's holiday would decide a median of twelve days.
                sides = (before, after), (before[: (len(before) + 1) // 2], after[length // 2 :])
                if all(
                    sign * (np.median(new) - np.median(old)) >= max(size / 2, noise) for old, new in sides
                ):
                    sample = _first_sample(audit, measure.common, days, at, raw - level)
                    yield Jump(measure.name, sample, float(jumps[at]), measure.is_factor)
                    break


def _recession(level: Array, span: int) -> float:
    """How far a level falls within its first two weeks, apart from its largest single fall."""
    level = level[:14]
    return float(level[:span].max() - level[-1] - np.max(level[:-span] - level[span:], initial=0))


def _peaks(sizes: Array, count: int) -> list[int]:
    """The positions of the largest positive sizes that lie some days apart, largest first."""
    sizes = sizes.copy()
    peaks: list[int] = []
    while len(peaks) < count and sizes.max() > 0:
        peaks.append(peak := int(sizes.argmax()))
        sizes[max(peak - _PEAK_DAYS, 0) : peak + _PEAK_DAYS + 1] = 0
    return peaks


def _first_sample(audit: Audit, common: Array, days: Positions, at: int, usual: Array) -> int:
    """The least-squares change point near day `at` of `days`, without the daily cycle and what is `usual`."""
    if len(audit.values) == len(audit.days):
        return int(audit.starts[days[at]])
    level = common - np.interp(audit.day_of, days, usual)
    if audit.is_dated:
        times = pd.DatetimeIndex(audit.data.samples)
        level = level - pd.Series(level).groupby(times - times.normalize()).transform("mean").to_numpy()
    samples = np.flatnonzero(np.isin(audit.day_of, days[max(at - 2, 0) : at + 3]) & np.isfinite(level))
    level = level[samples] - level[samples].mean()
    sizes = np.arange(1, len(level))
    explained = level.cumsum()[:-1] ** 2 * len(level) / (sizes * (len(level) - sizes))
    if audit.is_dated:
        variance = (level @ level - explained.max()) / len(level)
        explained += _MIDNIGHT * variance * (np.diff(audit.day_of[samples]) > 0)
    return int(samples[explained.argmax() + 1])
