"""Work out the step from the readings' times, and give each time its step."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graphtide.tasks.sources.spans import DAY, MONTH, TICKS, Span

Ticks = NDArray[np.int64]

# The steps that people choose, in seconds, and for plain steps.
_ROUND_TIMES = np.array(
    [
        *(0.001, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30),
        *(60 * minutes for minutes in (1, 2, 3, 5, 10, 15, 20, 30)),
        *(3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12)),
        *(DAY * days for days in (1, 2, 3, 7, 14)),
        *(MONTH * months for months in (1, 2, 3, 6, 12)),
    ]
)
_ROUND_NUMBERS = np.outer(10.0 ** np.arange(-6, 10), [1, 2, 5]).ravel()
# Readings keep a schedule if this share of their intervals lie this near a multiple of one length. Random
# times put at most 60% so near.
_ON_SCHEDULE, _JITTER = 0.8, 0.3
# Without a schedule, the step is this quantile of the intervals, and about that share of steps is filled.
_FILLED = 0.8
# A measured interval this near a round one is that one.
_NEARLY = 0.05
# Weeks start on a Monday, and 5 January 1970 was one.
_MONDAY = 4 * DAY * TICKS
# With fewer days than three working weeks have, weekends could be missing by chance.
_FEWEST_WORKING_DAYS = 15


@dataclass(frozen=True, eq=False)
class Axis:
    """`steps` and `ticks` describe each step that has a reading. `rows` gives each time's place in them."""

    steps: Ticks
    ticks: Ticks
    rows: NDArray[np.intp]
    skips_weekends: bool


def usual_step(times_of_nodes: Iterable[Ticks], is_dated: bool) -> Span | None:
    """The interval of the median node, from each node's distinct times in order. None if no node has two."""
    found = [_interval(np.diff(times) / TICKS, is_dated) for times in times_of_nodes if len(times) > 1]
    if not found:
        return None
    # By the square root of its readings, a nearly empty node has little say, and no busy one has all.
    lengths, readings = np.array(found).T
    length = float(np.quantile(lengths, 0.5, weights=np.sqrt(readings), method="inverted_cdf"))
    if not is_dated:
        return Span(length, "steps")
    months = round(length / MONTH)
    return Span(float(months), "months") if np.isclose(length, months * MONTH) else Span(length, "seconds")


def _interval(intervals: np.ndarray, is_dated: bool) -> tuple[float, int]:
    count = len(intervals)
    lengths, counts = np.unique(intervals, return_counts=True)
    commonest = float(lengths[counts.argmax()])
    # The commonest interval stands if the others are its multiples. With months they are not.
    multiples = intervals / commonest
    if counts.max() >= count / 4 and np.mean(np.abs(multiples - np.rint(multiples)) < 1e-6) >= 0.9:
        return commonest, count
    length = float(np.quantile(intervals, 0.25, method="lower"))
    for _ in range(3):
        length = float(intervals[np.abs(intervals / length - 1) <= 0.5].mean())
    rounded = _ROUND_TIMES if is_dated else _ROUND_NUMBERS
    multiples = intervals / length
    if np.mean(np.abs(multiples - np.maximum(np.rint(multiples), 1)) < _JITTER) < _ON_SCHEDULE:
        length = float(np.quantile(intervals, _FILLED))
        return float(rounded[np.abs(np.log(rounded / length)).argmin()]), count
    if is_dated and length > (1 - 2 * _NEARLY) * MONTH:
        return round(length / MONTH) * MONTH, count
    nearest = float(rounded[np.abs(np.log(rounded / length)).argmin()])
    return nearest if abs(nearest / length - 1) < _NEARLY else float(f"{length:.3g}"), count


def place(times: Ticks, step: Span, *, is_native: bool) -> Axis:
    """Put distinct times, in order, on steps. `is_native` says that readings come about one step apart."""
    if step.unit == "months":
        months = times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
        if is_native and _straddle_month_ends(times):
            months = (
                (times + 15 * DAY * TICKS).astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
            )
        steps, rows = np.unique(months // int(step.amount), return_inverse=True)
        starts = (steps * int(step.amount)).astype("datetime64[M]").astype("datetime64[us]")
        return Axis(steps, starts.astype(np.int64), rows, False)
    width = max(1, round(step.amount * TICKS))
    phase = _phase(times, width) if is_native else None
    origin = phase if phase is not None else _MONDAY % width if step.unit == "seconds" else int(times[0])
    # Scheduled readings go to the nearest step, so that jitter cannot split them. Others go to the one begun.
    numbers = (times - origin + (0 if phase is None else width // 2)) // width
    steps, rows = np.unique(numbers, return_inverse=True)
    ticks = steps * width + origin
    if step == Span(DAY, "seconds") and len(steps) >= _FEWEST_WORKING_DAYS:
        days = ticks.astype("datetime64[us]").astype("datetime64[D]")
        if np.is_busday(days).all():
            return Axis(np.busday_count(days[0], days).astype(np.int64), ticks, rows, True)
    return Axis(steps, ticks, rows, False)


def without_gaps(axis: Axis, step: Span) -> Axis:
    """The same axis with every step from its first to its last."""
    steps = np.arange(axis.steps[0], axis.steps[-1] + 1)
    if step.unit == "months":
        ticks = (steps * int(step.amount)).astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
    elif axis.skips_weekends:
        first = axis.ticks[:1].astype("datetime64[us]").astype("datetime64[D]")
        ticks = axis.ticks[0] + (np.busday_offset(first, steps) - first).astype(np.int64) * DAY * TICKS
    else:
        ticks = axis.ticks[0] + (steps - steps[0]) * max(1, round(step.amount * TICKS))
    return Axis(steps, ticks, (axis.steps - steps[0])[axis.rows], axis.skips_weekends)


def _phase(times: Ticks, width: int) -> int | None:
    """Where within a step the times cluster, by their circular mean. None if they are spread over it."""
    resultant = np.exp(2j * np.pi * (times % width) / width).mean()
    if abs(resultant) < 0.5:
        return None
    centre = round(np.angle(resultant) / (2 * np.pi) * width)
    offsets = (times - centre + width // 2) % width - width // 2
    phase = centre + int(np.quantile(offsets, 0.5, method="lower"))
    # Jitter about a round time should not show in the steps' names.
    return 0 if abs(phase) < _NEARLY * width and offsets.std() > 0 else phase


def _straddle_month_ends(times: Ticks) -> bool:
    """Whether monthly readings fall now just before and now just after the turn of the month."""
    days = times.astype("datetime64[us]").astype("datetime64[D]")
    day = (days - days.astype("datetime64[M]")).astype(np.int64)
    return bool(np.mean((day < 7) | (day > 23)) > 0.9 and (day < 7).any() and (day > 23).any())


def names_of(ticks: Ticks, is_dated: bool) -> NDArray[np.str_]:
    """Ticks as plain numbers, or as ISO dates or times with no more detail than they need."""
    if not is_dated:
        return np.array([f"{tick / TICKS:.6f}".rstrip("0").rstrip(".") for tick in ticks.tolist()], dtype=str)
    times = ticks.astype("datetime64[us]")
    rounded = (times.astype(f"datetime64[{unit}]") for unit in ("D", "m", "s", "us"))
    return np.datetime_as_string(next(coarse for coarse in rounded if (coarse == times).all()))
