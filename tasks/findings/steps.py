"""Steps and collapses in the volume of the data, and in the level or the scale of measured values."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from graphtide.tasks.findings.audit import Audit, weekdays
from graphtide.tasks.findings.finding import Damage, Finding
from graphtide.tasks.findings.missing import LONGEST_CLOSURE
from graphtide.tasks.findings.observations import Positions
from graphtide.tasks.findings.value_steps import value_jumps, without_weekly_cycle
from graphtide.tasks.findings.volume_steps import volume_change_points

# The days that a change in volume must last, and the factor that it must then reach. The shorter it is, the
# more a holiday or a storm explains: Christmas takes 40% off a city for ten days, and a blizzard 90% for two.
_FACTORS = ((1, 50.0), (3, 15.0), (5, 3.0), (12, 1.8), (21, 1.3))
# A change that is over within fewer days is damage to those days. A longer one is a new state of the data.
_LASTING_DAYS = 12
_COLLAPSE = np.log(3.0)
# This many days at an end of the data show how many samples a whole day has there.
_NEARBY_DAYS = 7


@dataclass(frozen=True)
class _Step:
    """Its first sample, the position of that sample's day among the days searched, and its size."""

    sample: int
    day: int
    change: float


def steps(audit: Audit) -> Iterator[Finding]:
    """A change that the nodes share, such as a lockdown or another unit, would join them all in the graph."""
    days = np.flatnonzero(audit.delivered & (audit.kept_days | ~audit.open_days))
    if not len(days) or not audit.kept_nodes.any():
        return
    seen = _volume_steps(audit, days)
    what = "number of pickups" if audit.has_counts else "number of values"
    yield from _findings(audit, days, seen, what, is_factor=True, moves_values=audit.has_counts)
    if audit.data.kind != "measurements":
        return
    seen = []
    for (measure, is_factor), jumps in itertools.groupby(
        value_jumps(audit, days), lambda jump: (jump.measure, jump.is_factor)
    ):
        found = [
            _Step(one.sample, int(days.searchsorted(audit.day_of[one.sample])), one.change) for one in jumps
        ]
        # Another unit changes both the level and the scale.
        found = [step for step in found if all(abs(step.day - other.day) > 2 for other in seen)]
        seen += found
        yield from _findings(audit, days, found, f"{measure} of the values", is_factor, moves_values=True)


def _volume_steps(audit: Audit, days: Positions) -> list[_Step]:
    # One of several exchanges may be closed.
    fewest = LONGEST_CLOSURE + 1 if audit.data.kind == "prices" else 1
    tiers = [(max(length, fewest), np.log(factor)) for length, factor in _FACTORS]
    silent = {node for finding in audit.known if not finding.damage.days for node in finding.nodes}
    nodes = audit.kept_nodes & np.array([node not in silent for node in audit.data.nodes])
    volume, samples = audit.volume[:, nodes].sum(axis=1, dtype=float), audit.stops - audit.starts
    if audit.is_dated and not audit.has_counts:
        # An export may begin and end at any time of day, such as just after midnight.
        usual = np.array([np.median(samples[:_NEARBY_DAYS]), np.median(samples[-_NEARBY_DAYS:])])
        volume[[0, -1]] *= np.maximum(usual / samples[[0, -1]], 1)
    level = np.log1p(volume[days])
    if audit.is_dated:
        level = without_weekly_cycle(level, weekdays(audit.days[days]))
    else:
        level -= np.log(samples[days])
    points = volume_change_points(level, tiers)
    sides = np.split(level, points)
    return [
        _Step(int(audit.starts[days[day]]), day, float(np.median(after[:14]) - np.median(before[-14:])))
        for day, (before, after) in zip(points, itertools.pairwise(sides), strict=True)
    ]


def _findings(
    audit: Audit, days: Positions, found: Sequence[_Step], what: str, is_factor: bool, moves_values: bool
) -> Iterator[Finding]:
    """Unless a step `moves_values`, it only thins them, and its sides need no cleaning by themselves."""
    faults = _faults(sorted(found, key=lambda step: step.sample), len(days))
    for number, fault in enumerate(faults):
        begins, is_over = fault[0], _is_over(fault)
        change = max(itertools.accumulate(step.change for step in fault), key=abs)
        earlier = faults[number - 1][-1].day if number else 0
        later = faults[number + 1][0].day if number + 1 < len(faults) else len(days)
        # A rise soon after the start more likely ends a fault than begins one.
        ends_fault = not is_over and change > 0 and not earlier and fault[-1].day < later - fault[-1].day
        if ends_fault:
            start, stop, change, beside = 0, fault[-1].day, -change, "after"
        elif is_over:
            start, stop, beside = begins.day, fault[-1].day, "before and after"
        else:
            start, stop, beside = begins.day, later, "before"
        first, last = int(days[start]), int(days[max(stop - 1, start)])
        damaged = Damage(days=range(first, last + 1))
        if is_over and fault[-1].sample not in audit.starts:
            damaged = Damage(days=range(first, int(days[stop]) + 1))
        is_past = is_over or ends_fault
        if not moves_values:
            damage = damaged if is_past and change < 0 else Damage()
        elif is_past and stop - start < _LASTING_DAYS:
            damage = damaged
        else:
            damage = Damage(breaks=tuple(step.sample for step in fault))
        kind = "collapse" if is_factor and change <= -_COLLAPSE else "step"
        text = (
            f"The {what} {'collapses' if kind == 'collapse' else 'has a step'}: {audit.when(first, last)} it "
            f"is {_size(change, is_factor)} what it was {beside}."
        )
        if change < 0 and what.startswith("number"):
            text += " A file may be cut short."
        finding = audit.finding(kind, text, (first, last), damage)
        sample = "" if audit.is_dated else str(audit.data.samples[begins.sample])
        yield replace(
            finding, onset=audit.date(days[begins.day]), key=sample if moves_values else f"{sample}{what}"
        )


def _faults(found: Sequence[_Step], days: int) -> list[list[_Step]]:
    """Group the steps of one fault: those that follow each other closely, and the recovery from a fall.

    A fall long after a rise is a new fault, which accepting the rise must not hide.
    """
    faults: list[list[_Step]] = []
    for step in found:
        fault = faults[-1] if faults and not _is_over(faults[-1]) else []
        if fault and (step.day - fault[-1].day < _LASTING_DAYS or _recovers(fault, step, days)):
            fault.append(step)
        else:
            faults.append([step])
    return faults


def _recovers(fault: Sequence[_Step], step: _Step, days: int) -> bool:
    return step.change > 0 and _is_over([*fault, step]) and 2 * (step.day - fault[0].day) < days


def _is_over(fault: Sequence[_Step]) -> bool:
    """Whether these steps end nearer to the level before them than to the farthest one that they reach."""
    levels = np.abs(np.cumsum([step.change for step in fault]))
    return bool(2 * levels[-1] < levels.max())


def _size(change: float, is_factor: bool) -> str:
    if not is_factor:
        return f"far {'above' if change > 0 else 'below'}"
    factor = np.exp(change)
    return f"{100 * factor:.2g}% of" if factor < 1 else f"{factor:,.1f} times"
