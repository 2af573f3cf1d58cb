"""The ids of findings, and how a fault is recognised after the window has moved on.

An id is made from the day on which the fault began. It would change if that day left the window, or if more
data moved its estimate. A finding then takes the id under which the fault is already known.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

Record = Mapping[str, Any]

# One fault passes through these kinds: a node stops, comes back, and at last seems to have started late.
_FAMILIES = {
    "node_stops": "silent",
    "node_gap": "silent",
    "node_starts": "silent",
    "collapse": "step",
    "missing_days": "missing",
    "cut_short": "cut",
    "delivered_twice": "twice",
    "nodes_lost": "lost",
}
# A holiday beside a step can move the estimate of its day by up to this many days.
_STEP_SLACK = 7
_DATED_ID = re.compile(r"(.+?)-(\d{4}-\d\d-\d\d)(-\w+)?")


def finding_id(kind: str, onset: str | None, nodes: Iterable[str], key: str) -> str:
    """The family of the kind, the day on which the fault began, and a digest of whatever else names it.

    >>> finding_id("collapse", "2021-03-01", [], "")
    'step-2021-03-01'
    """
    rest = [*sorted(nodes), key]
    digest = hashlib.sha256(json.dumps(rest).encode()).hexdigest()[:6] if any(rest) else None
    return "-".join(filter(None, (_family(kind), onset, digest)))


def earlier_record(finding: Record, earlier: Iterable[Record], first: str | None) -> Record | None:
    """The previous run's record of the same fault. `first` is the first day of this run's data."""
    earlier = list(earlier)
    same_id = (one for one in earlier if one.get("id") == finding["id"])
    return next(same_id, None) or next((one for one in earlier if _continues(finding, one, first)), None)


def accepted_id(finding: Record, ids: Sequence[str], first: str | None, last: str | None) -> str | None:
    """The one of `ids` that an earlier window, which no run records, would have given to this fault."""
    own = _DATED_ID.fullmatch(finding["id"])
    if not (own and first and last):
        return None
    for other in filter(None, map(_DATED_ID.fullmatch, ids)):
        if (other[1], other[3]) != (own[1], own[3]) or not _is_date(other[2]):
            continue
        if own[1] == "step":
            is_same = abs(days_between(own[2], other[2])) <= _STEP_SLACK
        else:
            began_earlier = other[2] < finding["start"] <= first
            is_same = began_earlier and days_between(other[2], finding["end"]) <= days_between(first, last)
        if is_same:
            return other[0]
    return None


def days_between(earlier: str, later: str) -> int:
    return (date.fromisoformat(later) - date.fromisoformat(earlier)).days


def _continues(finding: Record, before: Record, first: str | None) -> bool:
    family, nodes = _family(finding["kind"]), set(finding["nodes"])
    if family != _family(before["kind"]) or not nodes <= set(before["nodes"]):
        return False
    if not (finding["start"] and before["start"]):
        return "id" not in before and finding["message"] == before.get("message")
    if family == "step":
        # The side that the record describes may change, and the start of a dip may have left the window.
        ends = [before["onset"]] if before.get("onset") else [before["start"], before["end"]]
        if first and finding["start"] <= first:
            ends.append(before["end"])
        return any(abs(days_between(end, finding["onset"])) <= _STEP_SLACK for end in ends)
    if family == "silent":
        return bool(before["start"] <= finding["end"] and finding["start"] <= before["end"])
    return bool(finding["start"] == max(before["start"], first or "") and finding["end"] == before["end"])


def _family(kind: str) -> str:
    return _FAMILIES.get(kind, kind)


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True
