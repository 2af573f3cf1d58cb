"""Which findings and anomalies of a run are new, given those of the runs before it.

Under `remembered`, a manifest also keeps those of earlier runs for as long as their days are in its window.
So a fault near a threshold, which comes and goes between refreshes, is new only once.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from graphtide.tasks.common.schemas import ANOMALIES
from graphtide.tasks.io.store.sightings import Carried, Sighting

Record = Mapping[str, Any]

_VERDICTS = ("none", "weak", "strong")
# A verdict near a limit flips back and forth. A fall is the same one until so many runs have stayed above it.
_RUNS_TO_RECOVER = 10
_FINDING_KEYS = ("id", "kind", "nodes", "start", "end", "onset", "accepted")


@dataclass(frozen=True)
class Known:
    """What a run and those before it have reported."""

    verdict: str | None = None
    anomalies: tuple[Sighting, ...] = ()
    findings: tuple[Record, ...] = ()
    falls: Mapping[str, int] = field(default_factory=dict)
    """Each verdict that a run fell to of late, with the number of runs that have been better since."""
    last_day: str | None = None

    @classmethod
    def of(
        cls, verdict: str | None, findings: Iterable[Record], remembered: Record, last_day: str | None
    ) -> Known:
        return cls(
            verdict,
            tuple(Sighting(**record) for record in remembered.get("anomalies", ())),
            (*findings, *remembered.get("findings", ())),
            remembered.get("falls", {}),
            last_day,
        )

    @classmethod
    def of_manifest(cls, manifest: Record) -> Known:
        return cls.of(
            manifest.get("reliability", {}).get("verdict"),
            manifest.get("findings") or (),
            manifest.get("remembered") or {},
            manifest.get("data", {}).get("last"),
        )


@dataclass(frozen=True)
class Comparison:
    """The parts of a manifest that say what is new, under their keys."""

    findings: list[dict[str, Any]]
    anomalies: list[dict[str, Any]]
    news: dict[str, Any]
    remembered: dict[str, Any]


def compare(
    known: Known,
    carried: Carried,
    findings: Sequence[Record],
    verdict: str,
    first_day: str | None,
    labels: Mapping[str, str],
) -> Comparison:
    """Set a run beside what is `known`. `first_day` is the first that its graph uses."""
    flagged = flag_new_findings(known.findings, findings)
    anomalies = [
        row | {"label": labels[row["node"]], "new": row["id"] in carried.new}
        for row in ANOMALIES.conform(carried.anomalies).to_pylist()
    ]
    fall, falls = follow_verdict(known, verdict)
    news = {
        "findings": list(dict.fromkeys(finding["id"] for finding in flagged if finding["new"])),
        "anomalies": carried.new,
        "ended": [anomaly for anomaly in anomalies if anomaly["id"] in carried.ended],
        "verdict": fall,
    }
    remembered = {
        "anomalies": [asdict(sighting) for sighting in carried.sightings],
        "findings": absent_findings(known.findings, findings, first_day),
        "falls": falls,
    }
    return Comparison(flagged, anomalies, news, remembered)


def flag_new_findings(known: Sequence[Record], findings: Iterable[Record]) -> list[dict[str, Any]]:
    """The findings, each with `new`: whether it is neither accepted nor known from an earlier run."""
    return [
        {**finding, "new": not finding.get("accepted") and not any(_is_same(old, finding) for old in known)}
        for finding in findings
    ]


def absent_findings(
    known: Iterable[Record], findings: Sequence[Record], first_day: str | None
) -> list[dict[str, Any]]:
    """The known findings that this run lacks, though its window still holds some of their days."""
    return [
        {key: old.get(key) for key in _FINDING_KEYS}
        for old in known
        if first_day
        and (old.get("end") or "") >= first_day
        and not any(_is_same(old, finding) for finding in findings)
    ]


def follow_verdict(known: Known, verdict: str) -> tuple[dict[str, Any] | None, dict[str, int]]:
    """The verdict's fall, if it fell, and the `falls` to remember. A fall by two steps is always new."""
    rank = _VERDICTS.index
    falls = {low: runs + 1 if rank(verdict) > rank(low) else 0 for low, runs in known.falls.items()}
    falls = {low: runs for low, runs in falls.items() if runs < _RUNS_TO_RECOVER}
    steps = rank(known.verdict) - rank(verdict) if known.verdict else 0
    if steps <= 0:
        return None, falls
    fall = {"before": known.verdict, "after": verdict, "new": steps > 1 or verdict not in falls}
    return fall, falls | {verdict: 0}


def _is_same(old: Record, finding: Record) -> bool:
    if old.get("id"):
        return bool(old["id"] == finding.get("id"))
    # The findings of the first release have no ids.
    starts, ends = ([each.get(key) or "" for each in (old, finding)] for key in ("start", "end"))
    is_alike = old["kind"] == finding["kind"] and set(old["nodes"]) >= set(finding["nodes"])
    return is_alike and max(starts) <= min(ends)
