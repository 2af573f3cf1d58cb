"""Files that end in the middle of a day or of a sample, or that have no rows at all.

A cut file that is not in order of time loses rows throughout, which shows as a step or a silent node.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import compress
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from graphtide.tasks.common.words import listed, natural
from graphtide.tasks.findings.audit import Audit, weekdays
from graphtide.tasks.findings.finding import Damage, Finding
from gsp_core.linalg import Array

_FEWEST_DAYS = 4
# The hours after the last row must usually hold this share of a day, and this many pickups.
_LOST_SHARE, _LOST_PICKUPS = 0.05, 50
# Before a storm or a holiday closes a service, its last hours fall below this share of their usual volume.
_WINDING_DOWN, _LAST_HOURS = 1 / 3, 3
# Of the nodes that are rarely absent, a cut sample lacks over twice as many as any other sample.
_RARELY, _MORE_ABSENT = 0.05, 2
# The orders in which exporters write the nodes of one time.
_ORDERS: tuple[Callable[[str], Any], ...] = (str, natural)
# A text table, but not one of the parts that Spark or Hadoop write.
_WHOLE_TABLE = re.compile(r"(?i)(^|/)(?!part-)[^/]*\.[ct]sv(\.\w+)?$")


def unfinished_days(audit: Audit) -> Iterator[Finding]:
    """A file's last day that ends hours before such days usually do."""
    if not audit.is_dated or len(audit.days) < _FEWEST_DAYS or len(audit.days) == len(audit.values):
        return
    hourly, weekday = _hourly(audit), weekdays(audit.days)
    for day, files in _last_days(audit).items():
        if not hourly[day].any():
            continue
        others = np.arange(len(hourly)) != day
        alike = others & (weekday == weekday[day])
        usual = np.median(hourly[alike if alike.sum() >= 3 else others], axis=0)
        end = np.flatnonzero(hourly[day])[-1] + 1
        lost, last_hours = usual[end:].sum(), slice(max(end - _LAST_HOURS, 0), end)
        if lost <= _LOST_SHARE * usual.sum() or (audit.has_counts and lost < _LOST_PICKUPS):
            continue
        if hourly[day, last_hours].sum() < _WINDING_DOWN * usual[last_hours].sum() and end > _LAST_HOURS:
            continue
        if day == len(hourly) - 1 and _may_end_at(audit, hourly, end):
            continue
        text = (
            f"A file is cut short: the data of {audit.date(day)} stops at about {end - 1:02d}:00, and the "
            f"rest of such a day usually has {lost / usual.sum():.0%} of its volume."
        )
        yield audit.finding("cut_short", text, (day, day), files=files)


def _hourly(audit: Audit) -> Array:
    """The volume by day and hour."""
    values = np.nan_to_num(audit.values) if audit.has_counts else ~np.isnan(audit.values)
    slots = 24 * audit.day_of + pd.DatetimeIndex(audit.data.samples).hour
    return np.bincount(slots, values.sum(axis=1), 24 * len(audit.days)).astype(float).reshape(-1, 24)


def _last_days(audit: Audit) -> dict[int, list[str]]:
    """The days on which files end, with those files."""
    position = {str(date): day for day, date in enumerate(audit.days)} if audit.assembled.spans else {}
    ends: dict[int, list[str]] = {}
    for path, (_, last) in sorted(audit.assembled.spans.items()):
        if last in position:
            ends.setdefault(position[last], []).append(path)
    return ends


def _may_end_at(audit: Audit, hourly: Array, hour: int) -> bool:
    """Whether the data is not delivered in local days, so that its last day may end at this hour."""
    firsts, lasts = (
        {span[end] for span in audit.assembled.spans.values() if span[0] < span[1]} for end in (0, 1)
    )
    is_one_export = not audit.has_counts and len(firsts) < 2
    starts_at_that_hour = abs(int(hourly[0].astype(bool).argmax()) - hour) <= 1 < hour
    return is_one_export or starts_at_that_hour or bool(firsts & lasts)


def unfinished_samples(audit: Audit) -> Iterator[Finding]:
    """A cut long table lacks nodes in its last sample. Nodes known to be silent do not count."""
    if len(audit.values) < 1 / _RARELY:
        return
    if audit.is_dated:
        # Only a file that has its last day to itself can be blamed for what that day lacks.
        spans = np.array([*audit.assembled.spans.values()], "datetime64[D]").reshape(-1, 2)
        firsts, lasts = np.sort(spans, axis=0).T
        holding = firsts.searchsorted(audit.days, "right") - lasts.searchsorted(audit.days)
        last_days = _last_days(audit).items()
        ends = {int(audit.stops[day]) - 1: files for day, files in last_days if holding[day] == 1}
    else:
        processes = np.zeros(len(audit.values)) if audit.data.processes is None else audit.data.processes
        ends = {row: [] for row in np.flatnonzero(np.diff(processes, append=-1)).tolist()}
    absent = audit.values == 0 if audit.has_counts else np.isnan(audit.values)
    named = {node for finding in audit.known for node in finding.nodes}
    is_kept = audit.kept_days[audit.day_of]
    is_kept[list(ends)] |= ~audit.open_days[audit.day_of[list(ends)]]
    absent &= is_kept[:, None] & np.array([node not in named for node in audit.data.nodes])
    absent &= absent.sum(axis=0) <= 1 + _RARELY * len(absent)
    counts = absent.sum(axis=1)
    for row, files in ends.items():
        if counts[row] > 1 and counts[row] > _MORE_ABSENT * np.delete(counts, row).max(initial=0):
            nodes = [audit.data.nodes[node] for node in np.flatnonzero(absent[row]).tolist()]
            if row == len(absent) - 1 and _is_ragged_edge(audit, nodes):
                continue
            day = int(audit.day_of[row])
            text = (
                f"A file is cut short: its last sample, {audit.date(day) or audit.data.samples[row]}, "
                f"lacks {listed(nodes)}."
            )
            yield audit.finding("cut_short", text, (day, day), Damage(), files, nodes)


def _is_ragged_edge(audit: Audit, absent: list[str]) -> bool:
    """Whether these nodes lack the newest values because they report late, as is usual in a live feed.

    A cut would leave no value of any node that sorts after one of them.
    """
    if audit.has_counts:
        return False
    present = list(compress(audit.data.nodes, ~np.isnan(audit.values[-1])))
    return bool(present) and all(max(map(key, present)) > min(map(key, absent)) for key in _ORDERS)


def empty_files(audit: Audit) -> Iterator[Finding]:
    """A table without rows. Among daily files that is a holiday, and parallel writers leave empty parts."""
    lengths = [np.datetime64(last) - np.datetime64(first) for first, last in audit.assembled.spans.values()]
    if audit.is_dated and (not lengths or np.median(np.array(lengths).astype(int)) < 6):
        return
    for file in sorted(filter(_WHOLE_TABLE.search, audit.assembled.empty_files)):
        text = f"A file is cut short: there are no rows in {file}. Fetch it again, or remove it."
        yield Finding("cut_short", text, files=(file,), key=PurePath(file).name)
