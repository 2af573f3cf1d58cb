"""Days without data, told apart from weekends, holidays and closures of a market."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from graphtide.tasks.common.words import counted
from graphtide.tasks.findings.audit import Audit, during, see, weekdays
from graphtide.tasks.findings.finding import Finding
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


def missing_days(audit: Audit) -> Iterator[tuple[Finding, np.ndarray]]:
    """Each gap, with the days in it that should have data."""
    delivered = np.flatnonzero(audit.delivered & audit.used_days)
    if not audit.is_dated or len(delivered) < 2:
        return
    for position, missing in _gaps(audit, delivered).items():
        start, end = str(missing[0]), str(missing[-1])
        audit.kept_days[np.isin(audit.days, missing)] = False
        files = audit.files_between(*(audit.date(day) for day in delivered[position : position + 2]))
        what = "Most nodes have" if np.isin(missing, audit.days[audit.delivered]).any() else "There is"
        text = (
            f"{what} no data {during(start, end)} ({counted(len(missing), 'day')}). "
            f"Such days are missing, not zero, and are left out.{see(files)}"
        )
        yield Finding("missing_days", text, start, end, tuple(files), action="days_left_out"), missing


def missing_steps(audit: Audit) -> Iterator[Finding]:
    """Gaps in the numbers of samples that have no dates."""
    if audit.is_dated or audit.data.steps is None:
        return
    lengths = np.diff(audit.data.steps) - 1
    for at in np.flatnonzero(_improbable(lengths) & (lengths >= FEWEST_ABSENT)):
        files = audit.files_between(None, None)
        text = (
            f"There is no data between samples {audit.data.samples[at]} and {audit.data.samples[at + 1]} "
            f"({counted(int(lengths[at]), 'step')}). Such steps are missing, not zero, and are left out."
        )
        yield Finding("missing_days", text + see(files), files=tuple(files), action="days_left_out")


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
    ordered, last = np.sort(returns, axis=1), np.isfinite(returns).sum(axis=1) - 1
    rows, quarter = np.arange(len(returns)), np.maximum(last, 0) // 4
    return np.where(last > 0, ordered[rows, last - quarter] - ordered[rows, quarter], np.nan)
