"""Which findings the operator has accepted, and under which ids they are known."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from graphtide.tasks.findings.identity import Record, accepted_id, days_between, earlier_record

# Every fault that lasts shows within this many days of its onset.
_DAYS_TO_SHOW = 31


@dataclass(frozen=True)
class Published:
    """What the previous run knew: its findings, its first and last day, and its `accept_until`."""

    findings: Sequence[Record] = ()
    first: str | None = None
    last: str | None = None
    accept_until: str | None = None

    @classmethod
    def of(cls, manifest: Mapping[str, Any]) -> Self:
        absent = (manifest.get("remembered") or {}).get("findings") or ()
        data, gates = manifest.get("data", {}), manifest.get("config", {}).get("gates", {})
        findings = [*(manifest.get("findings") or ()), *absent]
        return cls(findings, data.get("first"), data.get("last"), gates.get("accept_until"))

    def would_show(self, finding: Record) -> bool:
        """Whether this run would have had the finding, had its data then been what it is now."""
        if not (self.first and self.last and finding["onset"]) or finding["end"] < self.first:
            return False
        is_old = finding["end"] < self.last or days_between(finding["onset"], self.last) >= _DAYS_TO_SHOW
        return is_old and finding["onset"] >= self.first


def judge(
    findings: Sequence[Record],
    accept: Collection[str],
    accept_until: date | None,
    period: tuple[str | None, str | None],
    previous: Published,
) -> list[dict[str, Any]]:
    """The records with `accepted`, and with the id and the onset under which each fault is already known.

    `period` is the first and the last day of the data, before anything is left out.
    """
    earlier = [earlier_record(finding, previous.findings, period[0]) for finding in findings]
    records = [_inherited(*pair) for pair in zip(findings, earlier, strict=True)]
    unclaimed = sorted(set(accept) - {record["id"] for record in records})
    until = accept_until.isoformat() if accept_until else None
    for record, before in zip(records, earlier, strict=True):
        # Damage in days that the previous run found sound is new, whatever its date.
        is_new_damage = before is None and previous.would_show(record)
        is_unknown = record["id"] not in accept and not is_new_damage
        if is_unknown and (known := accepted_id(record, unclaimed, *period)):
            record["id"] = known
            unclaimed.remove(known)
        is_covered = bool(until and record["onset"] and record["onset"] <= until)
        if until == previous.accept_until:
            is_covered &= not is_new_damage if before is None else before.get("accepted", True)
        record["accepted"] = record["id"] in accept or is_covered
    return records


def _inherited(finding: Record, before: Record | None) -> dict[str, Any]:
    if before is None:
        return dict(finding)
    if "id" in before:
        return {**finding, "id": before["id"], "onset": before.get("onset", finding["onset"])}
    # Runs without ids were accepted by the last day that a finding affected.
    return {**finding, "onset": finding["onset"] and min(finding["onset"], before["end"])}
