"""Quality gates: reasons not to publish a result that could be computed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from graphtide.flows.config.settings import GateSettings
from graphtide.tasks.common.errors import GateError
from graphtide.tasks.common.reasons import BY_CHOICE
from graphtide.tasks.common.words import counted

Findings = Sequence[Mapping[str, Any]]

_VERDICTS = ("none", "weak", "strong")
_MOST_FINDINGS = 5
_KEPT = "Nothing was published, so the last good run stays in place."


def check_data(gates: GateSettings, assembled: Mapping[str, Any], today: date) -> None:
    """Check the facts of the assemble stage."""
    if gates.max_age_days is not None and assembled["last"]:
        age = (today - date.fromisoformat(assembled["last"])).days
        if age > gates.max_age_days:
            raise GateError(
                f"The data is stale: it ends on {assembled['last']}, {age} days ago, and max_age_days is "
                f"{gates.max_age_days}. {_KEPT} Check that new files still arrive."
            )
    if gates.max_dropped is not None:
        faulty = {
            file["path"]: sum(count for reason, count in file["dropped"].items() if reason not in BY_CHOICE)
            for file in assembled["inputs"]
        }
        dropped = sum(faulty.values())
        wanted = dropped + sum(file["rows_used"] for file in assembled["inputs"])
        if dropped > gates.max_dropped * wanted:
            worst = max(faulty, key=faulty.__getitem__)
            raise GateError(
                f"Too many rows were dropped: {dropped:,} of {wanted:,} ({dropped / wanted:.2%}), and "
                f"max_dropped is {gates.max_dropped:.2%}. {_KEPT} "
                f"Most are in {worst}: see `graphtide inspect`."
            )


def check_findings(gates: GateSettings, findings: Findings) -> None:
    """Check findings as the manifest lists them."""
    accepted = gates.accept_until.isoformat() if gates.accept_until else ""
    failing = [finding for finding in findings if not finding["start"] or _onset(finding) > accepted]
    if not (gates.require_complete and failing):
        return
    messages = [finding["message"] for finding in failing[:_MOST_FINDINGS]]
    if len(failing) > _MOST_FINDINGS:
        messages.append(f"There are {len(failing) - _MOST_FINDINGS:,} more.")
    # The last day affected stays valid while a rolling window moves a finding's first day along.
    ends = [finding["end"] for finding in failing]
    accept = f"set accept_until to {max(ends)}" if all(ends) else "run without require_complete"
    raise GateError(
        f"The data has {counted(len(failing), 'finding')}, and require_complete is set. {' '.join(messages)} "
        f"{_KEPT} Repair the data or, to accept it as it is, {accept}.",
        findings,
    )


def _onset(finding: Mapping[str, Any]) -> str:
    """A node that starts late is absent from the first day on, but what is new is its start."""
    return str(finding["end" if finding["kind"] == "node_starts" else "start"])


def check_verdict(gates: GateSettings, reliability: Mapping[str, Any], findings: Findings = ()) -> None:
    verdict = reliability["verdict"]
    if _VERDICTS.index(verdict) < _VERDICTS.index(gates.min_verdict):
        reasons = " ".join([reliability["summary"], *reliability["reasons"]])
        raise GateError(
            f"The verdict is {verdict}, and min_verdict is {gates.min_verdict}. {reasons} {_KEPT}",
            findings,
            verdict,
        )


def check_published(gates: GateSettings, manifest: Mapping[str, Any], today: date) -> None:
    """Check a run that a new one would only repeat: it may have aged, and the gates may be stricter now."""
    findings, reliability = manifest["findings"], manifest["reliability"]
    try:
        check_data(gates, {"last": manifest["data"]["last"], "inputs": manifest["inputs"]}, today)
        check_findings(gates, findings)
        check_verdict(gates, reliability)
    except GateError as error:
        raise GateError(str(error), findings, reliability["verdict"]) from None
