"""Days without data, told apart from weekends, holidays and closures of a market."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from graphtide.tasks.common.words import counted
from graphtide.tasks.findings.audit import Audit, during, quartiles, weekdays
from graphtide.tasks.findings.finding import Damage, Finding
from gsp_core.linalg import Array

# Open days in a row that a calendar with weekends may lose: to any holiday, to a long one such as Easter with
# its bridge days, and to the longest that exchanges have, Taiwan's new year.
_HOLIDAY, _LONG_HOLIDAY, LONGEST_CLOSURE = 2, 4, 8
# Even a service that runs every day may close on these.
_FEASTS = ("12-25", "01-01")
# Prices moved across this closure of the US exchanges as if they had traded.
_SEPTEMBER_2001 = np.datetime64("2001-09-11")
# A yearly closure moves by up to this many days, as the lunar new year does.
_DRIFT_DAYS = 21
# A closure moves prices about as much as a night does. Missing trading days are assumed from this share of
# the move that they would make.
_TRADED_SHARE = 0.6
# With this many pickups a day, chance leaves a day empty once in three million.
_NEVER_EMPTY = 15
# With a gap after more than this share of its days, data is sporadic, and only an improbable gap counts.
_SPORADIC, _FEWEST_GAPS, _CHANCE = 0.15, 5, 1e-3
_WEEKS_TO_LEARN = 3
# Fewer missing samples in a row are a dropout, or a week's holiday of daily data.
FEWEST_ABSENT = 6


def missing_days(audit: Audit) -> Iterator[Finding]:
    """Each stretch of days that should have data."""
    delivered = np.flatnonzero(audit.open_days)
    if not audit.is_dated or len(delivered) < 2:
        return
    for position, missing in _gaps(audit, delivered).items():
        start, end = str(missing[0]), str(missing[-1])
        before, after = delivered[position : position + 2].tolist()
        what = "Most nodes have" if np.isin(missing, audit.days[audit.delivered]).any() else "There is"
        yield Finding(
            "missing_days",
            f"{what} no data {during(start, end)} ({counted(len(missing), 'day')}).",
            start,
            end,
            tuple(audit.files_between(audit.date(before), audit.date(after))),
            damage=Damage(days=range(before + 1, after), absent=tuple(missing.astype(str).tolist())),
            key=end,  # Data follows it, so a gap that grows has lost further days.
        )


def missing_steps(audit: Audit) -> Iterator[Finding]:
    """A gap in the numbers of samples that have no dates.

    Stacked recordings have such jumps by design. So several jumps are no finding, nor is one between two
    recordings of the same length.
    """
    if audit.is_dated or audit.data.steps is None:
        return
    lengths = np.diff(audit.data.steps) - 1
    jumps = np.flatnonzero(lengths >= FEWEST_ABSENT).tolist()
    if len(jumps) == 1 and 2 * (jumps[0] + 1) != len(audit.values) and _improbable(lengths)[jumps[0]]:
        before, after = audit.data.samples[jumps[0] : jumps[0] + 2]
        missing = counted(int(lengths[jumps[0]]), "step")
        yield Finding(
            "missing_days",
            f"There is no data between samples {before} and {after} ({missing}).",
            files=tuple(audit.files_between(None, None)),
            key=f"{before} {after}",
        )


def _gaps(audit: Audit, delivered: np.ndarray) -> dict[int, np.ndarray]:
    """The missing days after each position in `delivered` that has any."""
    days = audit.days[delivered]
    pauses = np.diff(days).astype(int)
    if (usual := np.median(pauses)) > 3:  # Weekly or monthly data.
        lengths = np.maximum(np.round(pauses / usual).astype(int) - 1, 0)
        return {
            at: days[at] + np.round(usual * np.arange(1, lengths[at] + 1)).astype(int)
            for at in np.flatnonzero(_improbable(lengths)).tolist()
        }
    is_open = _open_weekdays(days)
    lengths = np.busday_count(days[:-1] + 1, days[1:], weekmask=is_open.tolist())
    is_gap = _improbable(lengths)
    if audit.has_counts:
        is_gap &= lengths * np.median(audit.volume[delivered].sum(axis=1)) >= _NEVER_EMPTY
    if not is_open.all():
        is_gap &= lengths > _HOLIDAY
        long_gaps = days[:-1][lengths > _HOLIDAY]
        for at in np.flatnonzero(is_gap & (lengths <= LONGEST_CLOSURE)).tolist():
            if _is_yearly(days[at], long_gaps) or days[at] + 1 == _SEPTEMBER_2001:
                is_gap[at] = False
            elif audit.data.opens is not None:
                is_gap[at] = _traded(audit.data.opens, audit.values, audit.starts[delivered[at]], lengths[at])
            else:
                is_gap[at] = lengths[at] > _LONG_HOLIDAY
    gaps = {}
    for at in np.flatnonzero(is_gap).tolist():
        between = np.arange(days[at] + 1, days[at + 1])
        missing = between[is_open[weekdays(between)]]
        if not all(str(day).endswith(_FEASTS) for day in missing):
            gaps[at] = missing
    return gaps


def _open_weekdays(days: np.ndarray) -> np.ndarray:
    """Which days of the week usually have data."""
    counts = np.bincount(weekdays(days), minlength=7)
    if counts.max() < _WEEKS_TO_LEARN:
        return (np.arange(7) < 5) | counts[5:].any()
    return 2 * counts > counts.max() - 1


def _improbable(lengths: np.ndarray) -> np.ndarray:
    """Every gap of regular data; of sporadic data, those too long for days that are missed at random."""
    gaps = np.count_nonzero(lengths)
    if gaps < _FEWEST_GAPS or gaps <= _SPORADIC * len(lengths):
        return lengths > 0
    others = lengths.sum() - lengths
    return len(lengths) * (others / (others + len(lengths))) ** lengths < _CHANCE


def _is_yearly(day: np.datetime64, gaps: np.ndarray) -> bool:
    return bool((np.abs(np.abs((gaps - day).astype(int)) - 365) <= _DRIFT_DAYS).any())


def _traded(opens: Array, closes: Array, before: int, days: int) -> bool:
    """Whether prices moved apart across a gap as they do in so many days of trading.

    Prices vary far more while a market is open than while it is closed (French and Roll, 1986).
    """
    nights, whole_days = (_dispersion(np.log(after[1:] / closes[:-1])) for after in (opens, closes))
    others = np.delete(nights, before)
    if not np.isfinite(others).any():
        return False
    expected = np.sqrt(np.nanmedian(others) ** 2 + days * np.nanmedian(whole_days) ** 2)
    return bool(nights[before] > max(_TRADED_SHARE * expected, np.nanquantile(others, 0.95)))


def _dispersion(returns: Array) -> Array:
    """The interquartile range of each row, which leaves out the market's move and single firms' news."""
    low, _, high = quartiles(returns)
    return np.where(np.isfinite(returns).sum(axis=1) > 1, high - low, np.nan)
