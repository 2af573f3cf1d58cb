"""Quality gates: reasons not to publish a result that could be computed."""

from __future__ import annotations

import json
import shlex
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from graphtide.flows.config.settings import GateSettings
from graphtide.tasks.common.data_record import FileAccount
from graphtide.tasks.common.errors import GateError
from graphtide.tasks.common.reasons import BY_CHOICE
from graphtide.tasks.common.words import counted
from graphtide.tasks.findings.acceptance import Published, judge

Findings = Sequence[Mapping[str, Any]]

_VERDICTS = ("none", "weak", "strong")
_MOST_FINDINGS = 5
_KEPT = "Nothing was published, so the last good run stays in place."


def check_age(gates: GateSettings, last: str | None, today: date, findings: Findings | None = None) -> None:
    """`last` is the newest day delivered or, once there are `findings`, the newest that the graph uses."""
    if gates.max_age_days is None or last is None:
        return
    if (age := (today - date.fromisoformat(last)).days) > gates.max_age_days:
        what, advice = "it ends", "Check that new files still arrive."
        if findings is not None:
            what = "what the graph can use ends"
            advice = " ".join([*(one["message"] for one in findings if (one["end"] or "") > last), advice])
        raise GateError(
            f"The data is stale: {what} on {last}, {age} days ago, and max_age_days is "
            f"{gates.max_age_days}. {_KEPT} {advice}",
            findings or (),
            gate="max_age_days",
        )


def check_dropped(gates: GateSettings, inputs: Sequence[FileAccount]) -> None:
    if gates.max_dropped is None:
        return
    faulty, wanted = {}, 0
    for file in inputs:
        rows = sum(count for reason, count in file["dropped"].items() if reason not in BY_CHOICE)
        faulty[file["path"]] = rows + file.get("partly_dropped", 0)
        wanted += rows + file["rows_used"]
    if (dropped := sum(faulty.values())) > gates.max_dropped * wanted:
        worst = max(faulty, key=faulty.__getitem__)
        raise GateError(
            f"Too many rows were dropped: {round(dropped):,} of {wanted:,} ({dropped / wanted:.2%}), and "
            f"max_dropped is {gates.max_dropped:.2%}. {_KEPT} Most are in {worst}: see `graphtide inspect`.",
            gate="max_dropped",
        )


def check_findings(
    gates: GateSettings,
    findings: Findings,
    period: tuple[str | None, str | None],
    previous: Mapping[str, Any] | None = None,
) -> list[dict[str, Any]]:
    """Return the findings as the manifest lists them, unless one that is not accepted fails the gate.

    `period` is the first and the last day of the data, and `previous` is the manifest of the run before.
    """
    judged = judge(findings, gates.accept, gates.accept_until, period, Published.of(previous or {}))
    failing = [finding for finding in judged if not finding["accepted"]]
    if not (gates.require_complete and failing):
        return judged
    messages = [f"[{finding['id']}] {finding['message']}" for finding in failing[:_MOST_FINDINGS]]
    if len(failing) > _MOST_FINDINGS:
        messages.append(f"There are {len(failing) - _MOST_FINDINGS:,} more.")
    if gates.accept_until and any((one["onset"] or "~") <= str(gates.accept_until) for one in failing):
        messages.append("accept_until does not cover damage that has appeared since it was set.")
    raise GateError(
        "\n".join(
            [
                f"The data has {counted(len(failing), 'finding')}, and require_complete is set.",
                *messages,
                f"{_KEPT} {how_to_accept(gates, failing)}",
            ]
        ),
        judged,
        gate="require_complete",
    )


def how_to_accept(gates: GateSettings, failing: Findings) -> str:
    """The setting to paste. It repeats the ids accepted so far, since it replaces their line."""
    ids = list(dict.fromkeys([*gates.accept, *(finding["id"] for finding in failing)]))
    return (
        "Repair the data or, to accept it as it is, put this line under [gates], or give the flag:\n"
        f"accept = {json.dumps(ids)}\n--accept {shlex.quote(','.join(ids))}"
    )


def check_verdict(gates: GateSettings, reliability: Mapping[str, Any], findings: Findings = ()) -> None:
    verdict = reliability["verdict"]
    if _VERDICTS.index(verdict) < _VERDICTS.index(gates.min_verdict):
        reasons = " ".join([reliability["summary"], *reliability["reasons"]])
        raise GateError(
            f"The verdict is {verdict}, and min_verdict is {gates.min_verdict}. {reasons} {_KEPT}",
            findings,
            verdict,
            "min_verdict",
        )


def check_published(gates: GateSettings, manifest: Mapping[str, Any], today: date) -> list[dict[str, Any]]:
    """Check a run that a new one would only repeat: it may have aged, and the gates may be stricter now.

    Return its findings, as today's gates judge them.
    """
    findings, reliability, data = manifest["findings"], manifest["reliability"], manifest["data"]
    try:
        check_age(gates, data["last"], today)
        check_dropped(gates, manifest["inputs"])
        judged = check_findings(gates, findings, (data["first"], data["last"]), manifest)
        check_verdict(gates, reliability, judged)
    except GateError as error:
        raise GateError(str(error), error.findings or findings, reliability["verdict"], error.gate) from None
    return judged
