"""Steps and collapses in the volume of the data, and in the level or the scale of measured values."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from graphtide.tasks.findings.audit import Audit, weekdays
from graphtide.tasks.findings.finding import Finding
from graphtide.tasks.findings.missing import LONGEST_CLOSURE
from graphtide.tasks.findings.observations import Mask, Positions
from graphtide.tasks.findings.steps import Rule, Stretch, find_stretches
from gsp_core.linalg import Array

# The days that a change must last, and the factor that it must then reach. The shorter it is, the more a
# holiday or a storm explains: Christmas takes 40% off a city for ten days, and a blizzard 90% for one or two.
_FACTORS = ((1, 50.0), (3, 15.0), (5, 3.0), (12, 1.8), (21, 1.3))
_VOLUME = Rule(
    [(days, np.log(factor)) for days, factor in _FACTORS], deviations=3.5, abrupt_days=5, is_volume=True
)
# Measured values have floods, fronts and crashes of their own, so their steps must be sharper and rarer.
_AMOUNT = Rule(_VOLUME.tiers[2:], deviations=4, abrupt_days=2, heavy_tails=True)
_LEVEL = Rule([(12, 1e-6)], deviations=5, abrupt_days=2, is_logarithm=False, heavy_tails=True)
_SCALE = replace(_AMOUNT, tiers=[(12, np.log(3.0))])
# Values of zero or more are amounts, which change by factors, if they vary by this share of their mean.
_AMOUNT_VARIATION = 0.25
_COLLAPSE = np.log(3.0)
# Added before a logarithm, as a share of the mean, so that a day of zeros has a level.
_FLOOR = 1e-4
_CELLS_AT_ONCE = 1_000_000


def volume_steps(audit: Audit, nodes: Mask) -> Iterator[Finding]:
    days = _usable_days(audit)
    rule = _VOLUME
    if audit.data.kind == "prices":  # One of several exchanges may be closed.
        rule = replace(rule, tiers=[(max(days, LONGEST_CLOSURE + 1), size) for days, size in rule.tiers])
    level = np.log1p(audit.volume[days][:, nodes].sum(axis=1))
    if not audit.is_dated:
        level -= np.log((audit.stops - audit.starts)[days])
    what = "number of pickups" if audit.has_counts else "number of values"
    yield from _steps(audit, days, level, rule, what)


def value_steps(audit: Audit) -> Iterator[Finding]:
    """A change that the nodes share, such as another unit, would join them all in the graph."""
    if audit.data.kind != "measurements" or not (len(_usable_days(audit)) and audit.kept_nodes.any()):
        return
    # Sums over the nodes, taken a few nodes at a time so that a large table is not copied.
    amounts, levels, moves, present, moved = np.zeros((5, len(audit.values)))
    is_positive, variations = True, []
    kept = np.flatnonzero(audit.kept_nodes)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Of nodes with no values.
        for nodes in np.array_split(kept, min(len(kept), 1 + audit.values.size // _CELLS_AT_ONCE)):
            values = audit.values[:, nodes]
            mean, deviation = _moments(values, audit.data.processes)
            scores = (values - mean) / np.where(deviation > 0, deviation, np.nan)
            changes = np.abs(np.diff(scores, axis=0, prepend=np.nan))
            is_known = np.isfinite(scores)
            if is_positive := is_positive and not (values < 0).any():
                amounts += (values / mean).sum(axis=1, where=is_known)
                variations.append(np.nanmedian(deviation / mean))
            levels += scores.sum(axis=1, where=is_known)
            moves += np.nansum(changes, axis=1)
            present += is_known.sum(axis=1)
            moved += np.isfinite(changes).sum(axis=1)
    if is_positive and np.median(variations) > _AMOUNT_VARIATION:
        yield from _value_steps(audit, amounts, present, _AMOUNT, "level of the values")
    else:
        yield from _value_steps(audit, levels, present, _LEVEL, "level of the values")
        yield from _value_steps(audit, moves, moved, _SCALE, "scale of the values")


def _moments(values: Array, processes: Positions | None) -> tuple[Array, Array]:
    """Each node's mean and standard deviation, within the sample's own process if there are several."""
    if processes is None:
        return np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    groups = pd.DataFrame(values).groupby(processes)
    return groups.mean().to_numpy()[processes], groups.std().to_numpy()[processes]


def _value_steps(audit: Audit, sums: Array, counts: Array, rule: Rule, what: str) -> Iterator[Finding]:
    sums, counts, days = audit.by_day(sums), audit.by_day(counts), _usable_days(audit)
    days = days[counts[days] > 0]
    level = sums[days] / counts[days]
    if level.any():
        level = np.log(level + _FLOOR * level.mean()) if rule.is_logarithm else level
        yield from _steps(audit, days, level, rule, what)


def _usable_days(audit: Audit) -> Positions:
    return np.flatnonzero(audit.delivered & audit.kept_days)


def _steps(audit: Audit, days: Positions, level: Array, rule: Rule, what: str) -> Iterator[Finding]:
    if audit.is_dated:
        level = _without_weekly_cycle(level, weekdays(audit.days[days]))
    for stretch in find_stretches(level, rule):
        first, last = days[stretch.days[0]], days[stretch.days[-1]]
        audit.kept_days[first : last + 1] = False
        beside = {(True, False): "after", (False, True): "before"}.get(
            (first == days[0], last == days[-1]), "before and after"
        )
        if beside == "after":
            beside = f"from {audit.first_of(days[stretch.days[-1] + 1])} on"
        is_collapse = rule.is_logarithm and stretch.change <= -_COLLAPSE
        text = (
            f"The {what} {'collapses' if is_collapse else 'has a step'}: {audit.when(first, last)} it is "
            f"{_size(stretch, rule)} what it is {beside}. These {audit.unit} are left out."
        )
        if stretch.change < 0 and what.startswith("number"):
            text += " A file may be cut short."
        yield audit.finding("collapse" if is_collapse else "step", text, (first, last), "days_left_out")


def _size(stretch: Stretch, rule: Rule) -> str:
    if not rule.is_logarithm:
        return f"far {'above' if stretch.change > 0 else 'below'}"
    factor = np.exp(stretch.change)
    return f"{100 * factor:.2g}% of" if factor < 1 else f"{factor:,.1f} times"


def _without_weekly_cycle(level: Array, weekday: np.ndarray) -> Array:
    if len(level) < 21:
        return level
    rest = level - pd.Series(level).rolling(7, center=True, min_periods=1).median()
    return np.asarray(level - rest.groupby(weekday).transform("median"))
