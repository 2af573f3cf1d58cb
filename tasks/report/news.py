"""What a run's page opens with: what is new since the run before, and what still stands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from graphtide.tasks.report.anomalies import Anomaly
from graphtide.tasks.report.text import moment
from graphtide.tasks.report.wording import verdict_of


@dataclass(frozen=True)
class Item:
    """One piece of news, with the id of the part of the page that says more."""

    tag: str
    text: str
    anchor: str | None = None
    link: str = "Details"
    is_good: bool = False


@dataclass(frozen=True)
class News:
    """`older_anomalies` still last and `older_findings` are not accepted, but an earlier run had them."""

    is_first_run: bool
    items: list[Item]
    older_anomalies: int
    older_findings: int


def news_of(manifest: dict[str, Any], anomalies: list[Anomaly]) -> News | None:
    """None if there is nothing to tell: in a first run that found nothing, or one that recorded no news."""
    if not (news := manifest.get("news")):
        return None
    items = []
    if fall := news["verdict"]:
        before, after = (verdict_of(fall[when]).headline.lower() for when in ("before", "after"))
        items.append(Item("Verdict", f"The verdict fell from {before} to {after}.", "trust", "Why"))
    numbered = list(enumerate(anomalies, 1))
    items += [
        Item("Anomaly", anomaly.message, f"anomaly-{number}", "Chart")
        for number, anomaly in numbered
        if anomaly.is_new
    ]
    older_findings = 0
    for number, finding in enumerate(manifest.get("findings") or [], 1):
        if finding.get("id") in news["findings"]:
            items.append(Item("Finding", finding["message"], f"finding-{number}"))
        else:
            older_findings += not finding.get("accepted")
    if news["edges"] and news["edges"]["notable"]:
        items.append(Item("Edges", news["edges"]["message"], "changes"))
    anchors = {anomaly.id: f"anomaly-{number}" for number, anomaly in numbered}
    items += [
        Item("Over", _ending(ended), anchors.get(ended["id"]), "Chart", is_good=True)
        for ended in news["ended"]
    ]
    if news["previous"] is None and not items:
        return None
    older_anomalies = sum(not anomaly.is_new and anomaly.end is None for anomaly in anomalies)
    return News(news["previous"] is None, items, older_anomalies, older_findings)


def _ending(anomaly: dict[str, Any]) -> str:
    name = anomaly.get("label") or anomaly["node"]
    return f"The anomaly of {name} lasted from {moment(anomaly['start'])} to {moment(anomaly['end'])}."
