"""Data that was delivered twice: repeated rows, doubled counts, and days copied under another date."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from graphtide.tasks.common.reasons import DELIVERED_TWICE
from graphtide.tasks.common.words import listed
from graphtide.tasks.findings.audit import Audit, during
from graphtide.tasks.findings.finding import Damage, Finding
from graphtide.tasks.findings.identity import days_between
from graphtide.tasks.findings.observations import Mask, runs
from graphtide.tasks.io.tables.ledger import REPEATED

_WEEK = 7
_TIMES = {4: "four times", 3: "three times", 2: "twice"}
# A count above zero is even at most half of the time, so chance gives this many in a row once in 10^12 tries.
_DOUBLED_COUNTS = 40
# A doubled stretch reaches into a further day only on the evidence of this many counts of that day.
_DOUBLED_AT_EDGE = 12
# Two days are not equal by chance if they hold this many distinct values, and if whole numbers this many.
_DISTINCT_VALUES, _WHOLE_NUMBERS = 5, 20


def repeated_rows(audit: Audit) -> Iterator[Finding]:
    """The rows that reading dropped as repeats: one finding for each stretch of days that came again."""
    rows = {
        file["path"]: count
        for file in audit.assembled.inputs
        if (count := sum(file["dropped"].get(reason, 0) for reason in (REPEATED, DELIVERED_TWICE)))
    }
    if not audit.is_dated:
        for path in sorted(rows):
            yield _repeats([path], None, None, key=f"{PurePath(path).name} {rows[path]}")
        return
    dates = audit.days[audit.delivered].astype(str)
    # A file of a week or more is a delivery by itself. Shorter ones that follow each other make one.
    deliveries: dict[str, dict[str, Mask]] = defaultdict(dict)
    for path in sorted(rows.keys() & audit.assembled.spans.keys()):
        first, last = audit.assembled.spans[path]
        days = audit.assembled.repeats.get(path)
        is_repeated = np.isin(dates, days) if days else (dates >= first) & (dates <= last)
        deliveries[path if days_between(first, last) >= _WEEK - 1 else ""][path] = is_repeated
    stretches: dict[tuple[int, int], list[str]] = defaultdict(list)
    for files in deliveries.values():
        for start, stop in _merge_close_stretches(runs(np.any(list(files.values()), axis=0))):
            stretches[start, stop] += [path for path, days in files.items() if days[start:stop].any()]
    for (start, stop), paths in stretches.items():
        finding = _repeats(sorted(paths), str(dates[start]), str(dates[stop - 1]))
        first, last = audit.assembled.spans[paths[0]]
        # A whole file that came again keeps its own first day as the window moves into it.
        is_whole = start == 0 and last == finding.end and stop < len(dates)
        yield replace(finding, onset=first) if is_whole else finding


def _merge_close_stretches(stretches: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join the stretches that lie less than a week apart, as scattered repeats do."""
    joined = stretches[:1]
    for start, stop in stretches[1:]:
        if start - joined[-1][1] < _WEEK:
            start = joined.pop()[0]
        joined.append((start, stop))
    return joined


def _repeats(paths: list[str], start: str | None, end: str | None, key: str = "") -> Finding:
    text = (
        f"The data {f'{during(start, end)} ' if start else ''}was delivered twice, in whole or in part: "
        f"rows of {listed(paths, 3)} repeat earlier rows."
    )
    return Finding("delivered_twice", text, start, end, tuple(paths), damage=Damage(copies=2), key=key)


def doubled_counts(audit: Audit) -> Iterator[Finding]:
    """Each stretch in which every count is a multiple of 2, 3 or 4.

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
            start, stop = _trim_uncertain_ends(audit, evidence, start, stop)
            divisors[start:stop] = 1
            days = audit.day_of[start], audit.day_of[stop - 1]
            yield audit.finding(
                "delivered_twice",
                f"The data {audit.when(*days)} was delivered {times}: every count is a multiple of {factor}.",
                days,
                Damage(repeated=range(start, stop), copies=factor),
            )


def _trim_uncertain_ends(audit: Audit, evidence: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    first_day_stop, last_day_start = audit.stops[audit.day_of[start]], audit.starts[audit.day_of[stop - 1]]
    if start not in audit.starts and evidence[first_day_stop] - evidence[start] < _DOUBLED_AT_EDGE:
        start = first_day_stop
    if stop not in audit.stops and evidence[stop] - evidence[last_day_start] < _DOUBLED_AT_EDGE:
        stop = last_day_start
    return start, stop


def copied_days(audit: Audit) -> Iterator[Finding]:
    """The days that repeat an earlier day value for value, as when an old file is sent again.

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
        yield audit.finding(
            "delivered_twice",
            f"The data {audit.when(start, stop - 1)} is a copy of that "
            f"{audit.when(original[start:stop].min(), original[start:stop].max())}.",
            (start, stop - 1),
        )


def _is_distinctive(values: np.ndarray) -> bool:
    present = values[np.nan_to_num(values) != 0]
    is_enough = len(present) >= _WHOLE_NUMBERS or bool((present % 1).any())
    return is_enough and len(np.unique(present)) >= _DISTINCT_VALUES
