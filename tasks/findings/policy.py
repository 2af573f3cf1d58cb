"""The one policy that decides, from all findings together, which nodes and days the graph uses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphtide.tasks.findings.audit import Audit
from graphtide.tasks.findings.finding import Action, Finding
from graphtide.tasks.findings.observations import Mask, Positions
from gsp_core.linalg import Array
from gsp_core.prepare.series import FEWEST_READINGS

# A side of a step needs this many days to be cleaned by itself.
_FEWEST_SIDE_DAYS = 5
# A silent node counts as stopped until it has been back for this many days, or as long as it was away.
_PROBATION_DAYS = 7
# A few long records do not push out most nodes if those share this many days, enough for a first graph.
_ENOUGH_DAYS = 50


@dataclass(frozen=True, eq=False)
class Selection:
    """The data to analyse.

    Attributes:
        values: T x N, with repeated deliveries counted once.
        days: Which of the D days are kept.
        samples: Which of the T samples are kept.
        nodes: Which of the N nodes are kept.
        breaks: The kept samples at which a side of a step begins, but for the first side.
        is_repaired: Whether the findings' damage was taken out.
    """

    values: Array
    days: Mask
    samples: Mask
    nodes: Mask
    breaks: Positions
    is_repaired: bool = True


def repair(audit: Audit, findings: Sequence[Finding]) -> Selection:
    """Leave out the damaged days, the nodes that have stopped, and then as few values as possible."""
    days = np.ones(len(audit.days), dtype=bool) if audit.has_counts else audit.open_days.copy()
    holes = np.zeros((len(audit.days), len(audit.data.nodes)), dtype=bool)
    values, is_stopped = audit.values, np.zeros(holes.shape[1], dtype=bool)
    for finding in findings:
        damage = finding.damage
        if damage.repeated:
            values = values.copy() if values is audit.values else values
            values[_slice(damage.repeated)] /= damage.copies
        if not finding.nodes:
            days[_slice(damage.days)] = False
    for finding in findings:
        if finding.nodes and (away := days[_slice(finding.damage.days)].sum()):
            columns = [audit.columns[node] for node in finding.nodes]
            holes[_slice(finding.damage.days), columns] = True
            back = (days & audit.delivered)[finding.damage.days.stop :].sum()
            is_stopped[columns] |= back < min(away, _PROBATION_DAYS)
    # Only if too few nodes are left for a graph are the newest days given up.
    nodes = ~is_stopped if (~is_stopped).sum() >= 2 else np.ones_like(is_stopped)
    nodes[nodes] = _largest_complete_block(holes[days][:, nodes])
    days &= ~holes[:, nodes].any(axis=1)
    samples = days[audit.day_of]
    sides = _sides(audit, findings)
    samples &= _is_long_enough(audit, sides, samples)[sides]
    return Selection(values, audit.by_day(samples) > 0, samples, nodes, _breaks(sides, samples))


def keep_all(audit: Audit, findings: Sequence[Finding]) -> Selection:
    """Leave nothing out. A side of a step that is too short to be cleaned by itself joins its neighbour."""
    samples, sides = np.ones(len(audit.values), dtype=bool), _sides(audit, findings)
    breaks = _breaks(sides, _is_long_enough(audit, sides, samples)[sides])
    return Selection(audit.values, audit.kept_days, samples, audit.kept_nodes, breaks, is_repaired=False)


def outcome(audit: Audit, finding: Finding, kept: Selection) -> tuple[Action, str]:
    """What became of the data that a finding is about, and the sentence that says so."""
    damage, one = finding.damage, len(finding.nodes) == 1
    if damage.copies > 1 and (kept.is_repaired or not damage.repeated):
        return "counted_once", "It counts once."
    if damage.absent and kept.is_repaired:
        return "days_left_out", "Such days are missing, not zero, and are left out."
    if damage.breaks:
        if _is_split(kept, damage.breaks):
            return "cleaned_apart", "Both sides are cleaned by themselves, and used."
        if kept.is_repaired:
            return "days_left_out", "One side is too short to be cleaned by itself, and is left out."
    if not damage.days:
        return "none", ""
    if finding.nodes and not any(kept.nodes[audit.columns[node]] for node in finding.nodes):
        text = f"{'It is' if one else 'They are'} left out of the graph."
        if damage.days.start == 0 and damage.days.stop < len(audit.days) and audit.is_dated:
            text += f" With --start {audit.date(damage.days.stop)}, {'it' if one else 'they'} would be kept."
        return "nodes_left_out", text
    if kept.days[_slice(damage.days)].any():
        return "none", "Nothing is left out."
    when = audit.when(damage.days[0], damage.days[-1])
    way_out = " With --exclude-nodes, the nodes are left out instead." * bool(finding.nodes)
    return "days_left_out", f"The data {when} is left out.{way_out}"


def _largest_complete_block(holes: Mask) -> Mask:
    """Which of N nodes to keep so that they, on the days that all of them have, hold the most values.

    `holes` is D x N. The exact problem is the maximum edge biclique, which is NP-hard. So nodes are peeled
    off in the order of the days that they cost, where nodes that lack the same day share its cost, and the
    best stage is kept. For nodes that start late, that is exact.
    """
    count = holes.shape[1]
    if not holes.any():
        return np.ones(count, dtype=bool)
    starts = np.flatnonzero(np.append(True, (holes[1:] != holes[:-1]).any(axis=1)))
    lacks, lengths = holes[starts].astype(np.float32), np.diff(starts, append=len(holes))
    lacking, kept = lacks.sum(axis=1), np.ones(count, dtype=bool)
    best, best_score = kept.copy(), (False, 0)
    for remaining in range(count, 1, -1):
        days = int(lengths[lacking == 0].sum())
        score = (2 * remaining >= count and days >= _ENOUGH_DAYS, remaining * days)
        if score > best_score:
            best, best_score = kept.copy(), score
        if days == len(holes):
            break
        costs = (lengths / np.maximum(lacking, 1)).astype(np.float32) @ lacks
        costliest = np.where(kept, costs, -1).argmax()
        kept[costliest] = False
        lacking -= lacks[:, costliest]
    return best


def _sides(audit: Audit, findings: Sequence[Finding]) -> Positions:
    """For each sample, the number of steps up to it."""
    breaks = sorted({sample for finding in findings for sample in finding.damage.breaks})
    return np.searchsorted(breaks, np.arange(len(audit.values)), side="right")


def _is_long_enough(audit: Audit, sides: Positions, samples: Mask) -> Mask:
    """Which sides can be cleaned by themselves. The longest always stays."""
    counts = np.bincount(sides, samples)
    days = [len(np.unique(audit.day_of[samples & (sides == side)])) for side in range(len(counts))]
    is_long = (counts >= FEWEST_READINGS) & (np.array(days) >= _FEWEST_SIDE_DAYS)
    return np.asarray(is_long | (counts == counts.max()))


def _breaks(sides: Positions, samples: Mask) -> Positions:
    kept = np.flatnonzero(samples)
    return kept[1:][np.diff(sides[kept]) > 0]


def _is_split(kept: Selection, breaks: Sequence[int]) -> bool:
    """Whether the kept samples break where one of these steps is."""
    following = np.searchsorted(np.flatnonzero(kept.samples), breaks)
    return bool(np.isin(following, kept.samples.cumsum()[kept.breaks] - 1).any())


def _slice(positions: range) -> slice:
    return slice(positions.start, positions.stop)
