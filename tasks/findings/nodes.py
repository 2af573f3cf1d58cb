"""Nodes that stop, start late or fall silent for a while."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from graphtide.tasks.common.words import listed
from graphtide.tasks.findings.audit import Audit
from graphtide.tasks.findings.finding import Action, Finding, Kind
from graphtide.tasks.findings.missing import FEWEST_ABSENT, LONGEST_CLOSURE
from graphtide.tasks.findings.observations import Mask, Positions, runs

# A silence is compared with this many days on each side of it, so that seasons and growth do not count.
_NEAR_DAYS = 28
# A node with counts is silent below this share of its usual part of a day's volume.
_TRICKLE = 0.1
# Its silence counts if it outlasts a long weekend, and if the node should have had this many pickups.
_FEWEST_DAYS, _FEWEST_PICKUPS = 5, 50
# Any other node is silent if it has no values, or repeats its last one at least this often.
_FEWEST_FROZEN = 24
# The repeats must also last twice as long as the data's seventh longest, so that six faults can be found.
_USUAL_FREEZE = 7
# The chance, in a whole data set, that nodes which are often silent give a finding by accident.
_CHANCE = 1e-3
# Silent days come in clusters, as between the events of a stadium, so two count as one independent day.
_CLUSTER_DAYS = 2


def silent_nodes(audit: Audit) -> Iterator[Finding]:
    """Leave out the silent nodes or the days of their silence, whichever loses less data."""
    days = np.flatnonzero(audit.delivered)
    stretches: dict[tuple[int, int], list[int]] = defaultdict(list)
    for node, start, stop in _silences(audit, days):
        stretches[start, stop].append(node)
    for (start, stop), nodes in sorted(
        stretches.items(), key=lambda item: (item[0][0] - item[0][1], item[0])
    ):
        first, last = days[start], days[stop - 1]
        names = [audit.data.nodes[node] for node in nodes]
        who, s = (f"Node {listed(names)}", "s") if len(names) == 1 else (f"Nodes {listed(names)}", "")
        kind: Kind
        if stop == len(days):
            kind, what = "node_stops", f"stop{s} after {audit.last_of(days[start - 1])}"
        elif start == 0:
            kind, what = "node_starts", f"start{s} late, on {audit.first_of(days[stop])}"
        else:
            kind, what = "node_gap", f"fall{s} silent {audit.when(first, last)}"
        action = _leave_out(audit, nodes, first, last, f"silent {audit.when(first, last)}")
        done = {
            "nodes_left_out": f"{'It is' if s else 'They are'} left out of the graph.",
            "days_left_out": f"The {audit.unit} {audit.when(first, last)} are left out.",
            "none": "The missing returns are filled in from the market's.",
        }[action]
        files = sorted({file for name in names for file in audit.data.files_of.get(name, ())})
        around = audit.files_between(
            audit.date(days[max(start - 1, 0)]), audit.date(days[min(stop, len(days) - 1)])
        )
        files = [file for file in files if file in around] or files
        yield audit.finding(kind, f"{who} {what}. {done}", (first, last), action, files, names)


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
    is_frozen = silent & (volume > 0) & (not audit.has_counts)
    fewest_frozen = max(_FEWEST_FROZEN, 2 * _usual_freeze(is_frozen, samples))
    for node in np.flatnonzero(silent.any(axis=0) & ~silent.all(axis=0)).tolist():
        mine, total = silent[:, node], int(silent[:, node].sum())
        for start, stop in runs(mine):
            length = stop - start
            if audit.has_counts:
                is_long = length >= _FEWEST_DAYS
            elif volume[start:stop, node].any():
                is_long = samples[start:stop].sum() >= fewest_frozen
            elif audit.data.kind == "prices" and start > 0 and stop < len(days):
                is_long = length > LONGEST_CLOSURE  # Its own exchange may have been closed.
            else:
                is_long = samples[start:stop].sum() >= FEWEST_ABSENT
            if not is_long:
                continue
            near = np.r_[max(start - _NEAR_DAYS, 0) : start, stop : min(stop + _NEAR_DAYS, len(days))]
            rate = max(mine[near].mean(), (total - length) / (len(days) - length))
            if rate ** (length / _CLUSTER_DAYS) * silent.size > _CHANCE:
                continue
            if audit.has_counts:
                expected = np.median(shares[near, node]) * totals[start:stop].sum()
                if expected < _FEWEST_PICKUPS or volume[start:stop, node].sum() > _TRICKLE * expected:
                    continue
            yield node, start, stop


def _usual_freeze(is_frozen: Mask, samples: Positions) -> int:
    """For how many samples a value may well stay the same, as a rounded river gauge does for weeks."""
    stretches = {run for column in is_frozen.T[is_frozen.any(axis=0)] for run in runs(column)}
    totals = np.append(0, samples.cumsum()).tolist()
    lengths = sorted(totals[stop] - totals[start] for start, stop in stretches)
    return lengths[-_USUAL_FREEZE] if len(lengths) >= _USUAL_FREEZE else 0


def _changes(values: np.ndarray) -> Mask:
    """Which values are present and differ from the one before. The first is compared with the second."""
    differs = values[1:] != values[:-1]
    return np.vstack([differs[:1], differs]) & ~np.isnan(values)


def _leave_out(audit: Audit, nodes: list[int], first: int, last: int, reason: str) -> Action:
    kept = [node for node in nodes if audit.kept_nodes[node]]
    days = audit.kept_days & audit.used_days
    day_share = days[first : last + 1].sum() / max(days.sum(), 1)
    if not kept:
        return "nodes_left_out"
    if day_share and audit.data.kind == "prices" and not audit.volume[first : last + 1, kept].any():
        return "none"  # Assembling keeps a ticker only if it lacks few days.
    remaining = audit.kept_nodes.sum() - len(kept)
    if day_share <= len(kept) / audit.kept_nodes.sum() or (remaining < 2 and day_share < 1):
        audit.kept_days[first : last + 1] = False
        return "days_left_out"
    audit.kept_nodes[kept] = False
    audit.left_out |= {audit.data.nodes[node]: reason for node in kept}
    return "nodes_left_out"


def patchy_nodes(audit: Audit, named: set[str]) -> Iterator[Finding]:
    """Nodes that assembling left out for lack of days, and that no other finding has `named`."""
    names = [node for node, kept in zip(audit.data.nodes, audit.kept_nodes, strict=True) if not kept]
    if not (names := [name for name in names if name not in named]):
        return
    columns = [audit.data.nodes.index(name) for name in names]
    lacking = np.flatnonzero((audit.volume[:, columns] == 0).any(axis=1))
    days = lacking[0], lacking[-1]
    files = sorted({file for name in names for file in audit.data.files_of.get(name, ())})
    text = (
        f"Too many {audit.unit} {audit.when(*days)} are missing for {listed(names)}. "
        f"{'It is' if len(names) == 1 else 'They are'} left out of the graph."
    )
    yield audit.finding("node_gap", text, days, "nodes_left_out", files, names)
