"""Follow anomalies from run to run, so that each keeps its id and is new once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

# Two sightings at one node are one anomaly if their periods overlap, or lie within this share of the window
# of each other. It is a little more than the error of an estimated onset.
_ONSET_TOLERANCE = 0.05
# Each refresh tests the past once more, so on some feeds marginal anomalies come and go. They differ from
# faults in that earlier runs saw more than this share of a window after their onset, and found nothing.
_OVERLOOKED = 0.2
# On the untouched feeds that this was chosen on, no anomaly reached this multiple of the threshold.
_BEYOND_DOUBT = 2.0


@dataclass(frozen=True)
class Sighting:
    """An anomaly as the newest run that had it saw it. `until` is its end, or else the end of that run."""

    id: str
    node: str
    start: str
    until: str
    has_ended: bool
    is_told: bool = False


@dataclass(frozen=True)
class Scan:
    """A run's ANOMALIES, the `times` of their traces, which span the window, and the window's first day."""

    anomalies: pd.DataFrame
    times: Iterable[str]
    threshold: float | None
    first_day: str | None


@dataclass(frozen=True)
class Carried:
    """A run's anomalies under their lasting ids, which of them are new or have ended, and all sightings."""

    anomalies: pd.DataFrame
    new: list[str]
    ended: list[str]
    sightings: list[Sighting]


def carry_anomalies(known: Sequence[Sighting], previous_day: str | None, scan: Scan) -> Carried:
    """Give each anomaly the id of the earlier sighting that it continues, and say which are new.

    `previous_day` is the last that the previous run used. Where an earlier anomaly has vanished, one that is
    marginal and that earlier runs overlooked is not new until that changes.
    """
    unmatched = [
        old for old in known if not scan.first_day or _position(old.until) >= _position(scan.first_day)
    ]
    if scan.anomalies.empty:
        return Carried(scan.anomalies, [], [], unmatched)
    first, last = (end({*scan.times, *scan.anomalies["start"]}, key=_position) for end in (min, max))
    span = _position(last) - _position(first)
    sightings, ended = [], []
    for row in scan.anomalies.itertuples():
        has_ended = not pd.isna(row.end)
        sighting = Sighting(row.id, row.node, row.start, row.end if has_ended else last, has_ended)
        if old := _continued(unmatched, sighting, _ONSET_TOLERANCE * span):
            unmatched.remove(old)
            sighting = replace(sighting, id=old.id, is_told=old.is_told)
            ended += [old.id] if has_ended and not old.has_ended else []
        sightings.append(sighting)

    def is_doubtful(sighting: Sighting, score: float) -> bool:
        is_overlooked = _position(previous_day or last) - _position(sighting.start) > _OVERLOOKED * span
        return bool(unmatched) and is_overlooked and score < _BEYOND_DOUBT * (scan.threshold or 0)

    scored = zip(sightings, scan.anomalies["score"], strict=True)
    new = [each.id for each, score in scored if not each.is_told and not is_doubtful(each, score)]
    sightings = [replace(each, is_told=each.is_told or each.id in new) for each in sightings]
    anomalies = scan.anomalies.assign(id=[each.id for each in sightings])
    return Carried(anomalies, new, ended, [*sightings, *unmatched])


def _continued(known: Iterable[Sighting], sighting: Sighting, tolerance: float) -> Sighting | None:
    """The kind is not compared: one fault can show in a node's level, and in its links in the next run."""
    start, until = _position(sighting.start), _position(sighting.until)
    near = [
        old
        for old in known
        if old.node == sighting.node
        and max(start, _position(old.start)) - min(until, _position(old.until)) <= tolerance
    ]
    return min(near, key=lambda old: abs(_position(old.start) - start), default=None)


def _position(time: str) -> float:
    """A step's number, or the seconds of an ISO time."""
    try:
        return float(time)
    except ValueError:
        return pd.Timestamp(time).timestamp()
