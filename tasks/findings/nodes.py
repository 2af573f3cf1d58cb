"""Nodes that stop, start late or fall silent for a while."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from graphtide.tasks.common.words import listed
from graphtide.tasks.findings.audit import Audit
from graphtide.tasks.findings.finding import Damage, Finding
from graphtide.tasks.findings.missing import FEWEST_ABSENT, LONGEST_CLOSURE
from graphtide.tasks.findings.observations import Mask, Positions, runs
from gsp_core.linalg import Array

# A silence is compared with this many days on each side of it, so that seasons and growth do not count.
_NEAR_DAYS = 28
# A node with counts is silent below this share of its usual part of a day's volume.
_TRICKLE = 0.1
# Its silence counts if it outlasts a long weekend, and if the node should have had this many pickups.
_FEWEST_DAYS, _FEWEST_PICKUPS = 5, 50
# Any other node is silent if it has no values, or repeats its last one at least this often.
_FEWEST_FROZEN = 24
# The repeats must also last this many times as long as the node's usual ones, which have a heavy tail.
_FROZEN_FACTOR = 16
# And twice as long as the seventh longest of all nodes, so that six faults can be found.
_USUAL_FREEZE = 7
# A ticker may lack this share of its days, for halts and for another exchange's holidays.
_FILLED_SHARE = 0.1
# The chance, in a whole data set, that nodes which are often silent give a finding by accident.
_CHANCE = 1e-3
# Silent days come in clusters, as between the events of a stadium, so two count as one independent day.
_CLUSTER_DAYS = 2


def silent_nodes(audit: Audit) -> Iterator[Finding]:
    """One finding for the nodes that are silent on the same days."""
    days = np.flatnonzero(audit.delivered)
    stretches: dict[tuple[int, int], list[int]] = defaultdict(list)
    for node, start, stop in _silences(audit, days):
        stretches[start, stop].append(node)
    for (start, stop), nodes in stretches.items():
        first, last = int(days[start]), int(days[stop - 1])
        names = [audit.data.nodes[node] for node in nodes]
        who, s = (f"Node {listed(names)}", "s") if len(names) == 1 else (f"Nodes {listed(names)}", "")
        damage = Damage(days=range(first if start else 0, last + 1))
        if stop == len(days):
            kind, text = "node_stops", f"{who} stop{s} after {audit.last_of(days[start - 1])}."
        elif start == 0:
            kind, text = "node_starts", f"{who} start{s} late, on {audit.first_of(days[stop])}."
        else:
            kind, text = "node_gap", f"{who} fall{s} silent {audit.when(first, last)}."
            is_brief = stop - start <= _FILLED_SHARE * len(days)
            if audit.data.kind == "prices" and is_brief and not audit.volume[first : last + 1, nodes].any():
                damage, text = Damage(), f"{text} The missing returns are filled in from the market's."
        files = sorted({file for name in names for file in audit.data.files_of.get(name, ())})
        around = audit.files_between(
            audit.date(days[max(start - 1, 0)]), audit.date(days[min(stop, len(days) - 1)])
        )
        files = [file for file in files if file in around] or files
        finding = audit.finding(kind, text, (first, last), damage, files, names)
        if not audit.is_dated:  # Blocks move as the data grows, so the id names the sample itself.
            changes = np.flatnonzero(_changes(audit.values[:, nodes]).any(axis=1))
            edge = changes[changes < audit.starts[first]][-1] if start else changes[0]
            finding = replace(finding, key=str(audit.data.samples[edge]))
        # A node that starts late is absent from the window's first day on, but what is new is its start.
        yield finding if start else replace(finding, onset=finding.end)


def _silences(audit: Audit, days: Positions) -> Iterator[tuple[int, int, int]]:
    """The node of each silence that is no accident, and its start and stop among `days`."""
    if len(days) < 2:
        return
    volume = audit.volume[days]
    totals = volume.sum(axis=1)
    shares = volume / totals[:, None]
    if audit.has_counts:
        silent = shares <= _TRICKLE * np.quantile(shares, 0.75, axis=0)
    else:
        silent = audit.by_day(_changes(audit.values))[days] == 0
    samples = (audit.stops - audit.starts)[days]

    usual_freeze = functools.cache(functools.partial(_usual_freeze, audit.values))

    def is_chance(rate: float, length: int) -> bool:
        return bool(rate ** (length / _CLUSTER_DAYS) * silent.size > _CHANCE)

    for node in np.flatnonzero(silent.any(axis=0) & ~silent.all(axis=0)).tolist():
        mine, total = silent[:, node], int(silent[:, node].sum())
        fewest_frozen = functools.cache(functools.partial(_fewest_frozen, audit.values[:, node]))
        for start, stop in runs(mine):
            length, count = stop - start, int(samples[start:stop].sum())
            if audit.has_counts:
                is_long = length >= _FEWEST_DAYS
            elif 2 * volume[start:stop, node].sum() > count:
                is_long = count >= _FEWEST_FROZEN and count >= max(fewest_frozen(), 2 * usual_freeze())
            elif audit.data.kind == "prices":
                if (start == 0 or stop == len(days)) and count >= FEWEST_ABSENT:
                    yield node, start, stop
                    continue
                is_long = length > LONGEST_CLOSURE  # Its own exchange may have been closed.
            else:
                present = volume[:, node].sum() - volume[start:stop, node].sum()
                is_long = count >= FEWEST_ABSENT and not is_chance(
                    1 - present / (samples.sum() - count), count
                )
            if not is_long:
                continue
            near = np.r_[max(start - _NEAR_DAYS, 0) : start, stop : min(stop + _NEAR_DAYS, len(days))]
            if is_chance(max(mine[near].mean(), (total - length) / (len(days) - length)), length):
                continue
            if audit.has_counts:
                expected = np.median(shares[near, node]) * totals[start:stop].sum()
                if expected < _FEWEST_PICKUPS or volume[start:stop, node].sum() > _TRICKLE * expected:
                    continue
            yield node, start, stop


def _usual_freeze(values: Array) -> int:
    """For how many samples a value may well stay the same at any node, as river gauges do in a dry week.

    Each node counts with its longest repeat, and nodes that freeze together count once.
    """
    repeats = (runs(column[1:] == column[:-1]) for column in values.T)
    longest = {max(own, key=lambda run: run[1] - run[0]) for own in repeats if own}
    lengths = sorted(stop - start for start, stop in longest if stop - start < len(values) - 1)
    return lengths[-_USUAL_FREEZE] if len(lengths) >= _USUAL_FREEZE else 0


def _fewest_frozen(values: Array) -> float:
    """For how many samples a node must repeat a value to be stuck, judging by its own habits.

    A rounded gauge repeats itself for days, a quiet bus stop reads zero every night, and a battery holds its
    level. The usual repeat is the one that holds the median repeated sample. The two longest may be faults.
    """
    changes = np.flatnonzero(np.diff(values[~np.isnan(values)], prepend=np.inf, append=np.inf))
    lengths = np.sort(np.diff(changes))[:-2]
    if len(lengths) < _FEWEST_FROZEN:
        return np.inf
    repeats = lengths[lengths > 1]
    usual = np.quantile(repeats, 0.5, weights=repeats, method="inverted_cdf") if len(repeats) else 1
    return float(_FROZEN_FACTOR * usual)


def _changes(values: np.ndarray) -> Mask:
    """Which values are present and differ from the one before. The first is compared with the second."""
    differs = values[1:] != values[:-1]
    return np.vstack([differs[:1], differs]) & ~np.isnan(values)


def patchy_tickers(audit: Audit) -> Iterator[Finding]:
    """Tickers that lack too many days between their first and their last to have the returns filled in."""
    if audit.data.kind != "prices":
        return
    traded = audit.volume[audit.kept_days] > 0
    is_listed = np.logical_or.accumulate(traded) & np.logical_or.accumulate(traded[::-1])[::-1]
    lacks = is_listed & ~traded
    is_patchy = audit.kept_nodes & (lacks.sum(axis=0) > max(2, _FILLED_SHARE * len(traded)))
    for column in np.flatnonzero(is_patchy).tolist():
        name, lacking = audit.data.nodes[column], np.flatnonzero(audit.kept_days)[lacks[:, column]]
        days = lacking[0], lacking[-1]
        text = f"Node {name} lacks {len(lacking):,} of {len(traded):,} days {audit.when(*days)}."
        everything = Damage(days=range(len(audit.days)))
        yield audit.finding("node_gap", text, days, everything, audit.data.files_of.get(name, ()), [name])
