"""Data that was delivered twice: repeated rows, doubled counts, and days copied under another date."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from graphtide.tasks.common.reasons import DELIVERED_TWICE
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.findings.audit import Audit, during
from graphtide.tasks.findings.finding import Finding
from graphtide.tasks.findings.observations import runs
from graphtide.tasks.io.tables.ledger import REPEATED

_TIMES = {4: "four times", 3: "three times", 2: "twice"}
# A count above zero is even at most half of the time, so chance gives this many in a row once in 10^12 tries.
_DOUBLED_COUNTS = 40
# A doubled stretch reaches into a further day only on the evidence of this many counts of that day.
_DOUBLED_AT_EDGE = 12
# Two days are not equal by chance if they hold this many distinct values, and if whole numbers this many.
_DISTINCT_VALUES, _WHOLE_NUMBERS = 5, 20


def repeated_rows(audit: Audit) -> Iterator[Finding]:
    """Report the rows that reading dropped as repeats."""
    in_period = audit.files_between(audit.date(0), audit.date(-1)) if audit.is_dated else None
    rows = {
        file["path"]: count
        for file in audit.inputs
        if (count := sum(file["dropped"].get(reason, 0) for reason in (REPEATED, DELIVERED_TWICE)))
        and (in_period is None or file["path"] in in_period)
    }
    if not rows:
        return
    start = end = None
    if audit.is_dated:
        spans = [audit.repeats.get(path) or audit.spans[path] for path in rows]
        start = max(min(span[0] for span in spans), audit.first_of(0))
        end = min(max(span[1] for span in spans), audit.last_of(-1))
        if start > end:
            return
    yield Finding(
        "delivered_twice",
        f"The data {f'{during(start, end)} ' if start else ''}was delivered twice, in whole or in part: "
        f"{counted(sum(rows.values()), 'row')} of {listed(sorted(rows), 3)} repeat earlier rows. "
        "Each counts once. Remove the second delivery.",
        start,
        end,
        tuple(sorted(rows)),
        action="counted_once",
    )


def doubled_counts(audit: Audit) -> Iterator[Finding]:
    """Divide each stretch in which every count is a multiple of 2, 3 or 4.

    Trips have no key, so a second delivery within one file, or within counts, shows only in this way.
    """
    if not audit.has_counts:
        return
    values = np.nan_to_num(audit.values)
    if (values % 1).any() or not values.any():
        return
    divisors = np.gcd.reduce(values.astype(np.int64), axis=1)
    if (common := int(np.gcd.reduce(divisors))) not in _TIMES:
        divisors //= common  # The counts are rounded or scaled throughout, for example to tens.
    evidence = np.append(0, np.count_nonzero(values, axis=1).cumsum())
    for factor, times in _TIMES.items():
        for start, stop in runs(divisors % factor == 0):
            if evidence[stop] - evidence[start] < _DOUBLED_COUNTS:
                continue
            start, stop = _without_chance_edges(audit, evidence, start, stop)
            extra = values[start:stop].sum() * (1 - 1 / factor)
            values[start:stop] /= factor
            divisors[start:stop] = 1
            days = audit.day_of[start], audit.day_of[stop - 1]
            audit.values = values
            yield audit.finding(
                "delivered_twice",
                f"The data {audit.when(*days)} was delivered {times}: every count is a multiple of {factor}. "
                f"It counts once, which removes {extra:,.0f} pickups.",
                days,
                "counted_once",
            )
    if audit.values is values:
        audit.volume = audit.count_volume()


def _without_chance_edges(audit: Audit, evidence: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    first_day_stop, last_day_start = audit.stops[audit.day_of[start]], audit.starts[audit.day_of[stop - 1]]
    if start not in audit.starts and evidence[first_day_stop] - evidence[start] < _DOUBLED_AT_EDGE:
        start = first_day_stop
    if stop not in audit.stops and evidence[stop] - evidence[last_day_start] < _DOUBLED_AT_EDGE:
        stop = last_day_start
    return start, stop


def copied_days(audit: Audit) -> Iterator[Finding]:
    """Leave out the days that repeat an earlier day value for value, as when an old file is sent again.

    A single sample that repeats the one before is a value carried over a holiday, and no copy.
    """
    if not audit.is_dated:
        return
    seen: dict[int, int] = {}
    original = np.full(len(audit.days), -1)
    before = None
    for day, (start, stop) in enumerate(zip(audit.starts.tolist(), audit.stops.tolist(), strict=True)):
        values = audit.values[start:stop]
        signature = hash(values.tobytes())
        is_carried = stop - start == 1 and signature == before
        if seen.setdefault(signature, day) != day and not is_carried and _is_distinctive(values):
            original[day] = seen[signature]
        before = signature
    if 2 * (original >= 0).sum() > len(original):
        return  # Such data is periodic by construction, like a timetable.
    for start, stop in runs(original >= 0):
        audit.kept_days[start:stop] = False
        yield audit.finding(
            "delivered_twice",
            f"The data {audit.when(start, stop - 1)} is a copy of that "
            f"{audit.when(original[start:stop].min(), original[start:stop].max())}. The copy is left out.",
            (start, stop - 1),
            "days_left_out",
        )


def _is_distinctive(values: np.ndarray) -> bool:
    present = values[np.nan_to_num(values) != 0]
    is_enough = len(present) >= _WHOLE_NUMBERS or bool((present % 1).any())
    return is_enough and len(np.unique(present)) >= _DISTINCT_VALUES
