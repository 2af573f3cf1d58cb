"""The things in an outcome that are worth a message, and the message that tells them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from graphtide.flows.config.operation import Occasion
from graphtide.flows.outcomes.outcome import Job, Outcome
from graphtide.flows.runtime.phrases import describe_anomaly, describe_finding
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.urls import redact

_MOST_LINES, _MOST_IN_TITLE, _LONGEST_TITLE = 10, 3, 200
# A line is left out rather than cut to less than this.
_SHORTEST_LINE = 300
_CUT = " [...] "
# What Discord and Slack would take for a call to a person or to the whole channel.
_MENTION = re.compile(r"@(?=everyone|here|channel)|<(?=[!@])")


@dataclass(frozen=True)
class Notice:
    """One thing to tell. `key` is the same whenever the same fault is told, and None if it is always told."""

    occasion: Occasion
    key: str | None
    text: str
    subject: str = ""
    """What the title says of it, such as the node's name."""


def notices_of(outcome: Outcome) -> list[Notice]:
    """The most pressing first. A gate that fails on a fault gives the key that a published run would."""
    if outcome.status == "unchanged":
        return []
    if outcome.status == "gate_failed":
        return [Notice("gate", key, outcome.error or "") for key in _gate_keys(outcome)]
    if outcome.status != "published":
        return [Notice("failure", None, outcome.error or "")]
    notices = []
    if before := outcome.verdict_fell_from:
        text = f"The verdict fell from {before} to {outcome.verdict}. {outcome.verdict_summary}".strip()
        notices.append(Notice("verdict", f"verdict:{outcome.verdict}", text, str(outcome.verdict)))
    for finding in outcome.new_findings:
        notices.append(Notice("findings", _key_of(finding), describe_finding(finding)))
    for anomaly in outcome.new_anomalies:
        text = describe_anomaly(anomaly)
        notices.append(Notice("anomalies", f"anomaly:{anomaly['id']}", text, anomaly["label"]))
    if outcome.changes and outcome.has_notable_changes:
        notices.append(Notice("edges", f"edges:{outcome.changes['previous']}", outcome.changes["message"]))
    return [*notices, Notice("published", None, "")]


def title_of(job: Job, outcome: Outcome, notices: Sequence[Notice]) -> str:
    subjects: dict[str, list[str]] = {"published": []} if outcome.status == "published" else {}
    for notice in notices:
        subjects.setdefault(notice.occasion, []).append(notice.subject)
    parts = {
        "failure": "failed",
        "gate": "a quality gate failed",
        "published": "published",
        "verdict": f"the verdict fell to {listed(subjects.get('verdict', ()))}",
        "findings": counted(len(subjects.get("findings", ())), "finding"),
        "anomalies": f"anomaly at {listed(subjects.get('anomalies', ()), _MOST_IN_TITLE)}",
        "edges": "edges changed",
    }
    title = f"graphtide {job.name}: {', '.join(text for key, text in parts.items() if key in subjects)}"
    return _shortened(_as_text(title), _LONGEST_TITLE)


def body_of(job: Job, outcome: Outcome, notices: Sequence[Notice], room: int) -> str:
    """The notices, then the period and where the report is, in at most `room` characters."""
    footer = ["Period: {} to {}".format(*outcome.period)] if outcome.period else []
    footer += [f"Verdict: {outcome.verdict}"] if outcome.verdict else []
    if outcome.run:
        footer.append(f"Report: {redact(outcome.run)}/report.html")
    elif job.out:
        footer.append(f"Output folder: {job.out}")
    texts = [notice.text for notice in notices if notice.text]
    if any(notice.occasion == "published" for notice in notices):
        texts += [text for text in outcome.warnings if not any(text in told for told in texts)]
    texts = [_as_text(text) for text in dict.fromkeys(texts)]
    lines = texts if len(texts) == 1 else [f"- {text}" for text in texts]
    return _shortened("\n".join([*_fitted(lines, room - len("\n".join(footer)) - 1), *footer]), room)


def _fitted(lines: list[str], room: int) -> list[str]:
    """As many of the first lines as fit, of which the last may be shortened, and a count of the others."""
    if len(lines) <= _MOST_LINES and len("\n".join(lines)) <= room:
        return lines
    room -= len(f"\n- and {len(lines):,} more")
    shown: list[str] = []
    for line in lines[:_MOST_LINES]:
        if shown and room < min(len(line), _SHORTEST_LINE):
            break
        shown.append(_shortened(line, room))
        room -= len(shown[-1]) + 1
    return shown + ([f"- and {len(lines) - len(shown):,} more"] if len(shown) < len(lines) else [])


def _shortened(text: str, most: int) -> str:
    """The middle goes, because a message begins with its cause and ends with the way out."""
    if len(text) <= most:
        return text
    half = max(most - len(_CUT), 2) // 2
    return text[:half] + _CUT + text[-half:]


def _as_text(text: str) -> str:
    return _MENTION.sub("\\g<0>\u200b", text)


def _gate_keys(outcome: Outcome) -> list[str | None]:
    if outcome.gate == "min_verdict":
        return [f"verdict:{outcome.verdict}"]
    failing = [_key_of(finding) for finding in outcome.findings if not finding.get("accepted")]
    if outcome.gate == "require_complete" and failing:
        return list(failing)
    return [outcome.gate and f"gate:{outcome.gate}"]


def _key_of(finding: Mapping[str, Any]) -> str:
    return f"finding:{finding.get('id') or finding['message']}"
