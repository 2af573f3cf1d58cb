"""What the report calls things, for a reader who does not know the method."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from graphtide.tasks.io.store.changes import FIRM
from gsp_core.evaluate.q_values import PASSING


@dataclass(frozen=True)
class Subject:
    title: str
    noun: str
    edge_meaning: str
    volume: str  # What volume.parquet counts.


@dataclass(frozen=True)
class Verdict:
    key: str
    headline: str
    advice: str
    sign: str = ""  # It flags a window on a backfill's chart.


_SUBJECTS = {
    "pickups": Subject(
        "Where pickups rise and fall together",
        "zone",
        "An edge joins two zones whose pickups rise and fall together. It is not a count of trips.",
        "Pickups",
    ),
    "stocks": Subject(
        "Which stocks move together",
        "stock",
        "An edge joins two stocks whose prices moved together. It is not a forecast.",
        "Prices delivered",
    ),
    "series": Subject(
        "Which series move together",
        "node",
        "An edge joins two nodes whose values move together, directly or through other nodes.",
        "Values delivered",
    ),
}
_ANY_SUBJECT = Subject(
    "The network behind the signals",
    "node",
    "An edge joins two nodes whose outputs move together, directly or through other nodes.",
    "Rows",
)

# What makes an edge firm, by the column that decides it.
FIRM_RULES = {
    "q_value": f"a q-value of at most {PASSING:g}",
    "stability": f"a stability of at least {FIRM:.0%}",
}
GAZETTEER_CREDIT = "Place names: GeoNames, CC BY 4.0."
LEAD_CAUTION = (
    "The leader is the node that moves first. Leading is not causing: both may follow something else."
)

_VERDICTS = {
    "strong": Verdict(
        "strong", "Strong evidence", "The pattern is unlikely to be chance. Rely most on the firm edges."
    ),
    "weak": Verdict("weak", "Weak evidence", "Read the broad pattern, and rely on the firm edges only.", "!"),
    "none": Verdict(
        "none",
        "No reliable evidence",
        "This graph could be noise. Do not base decisions on it.",
        "\N{MULTIPLICATION X}",
    ),
}
_UNCHECKED = Verdict(
    "unchecked", "Not checked", "Nothing is known of how far this graph can be trusted.", "?"
)


def subject_of(manifest: dict[str, Any]) -> Subject:
    """A backfill's manifest has no solver, so there the setting or the source's default says which links."""
    source = manifest.get("source") or ""
    subject = _SUBJECTS.get(source, _ANY_SUBJECT)
    links = manifest.get("solver", {}).get("recover", {}).get("links") or manifest["config"].get("links")
    if links != "direct" and (links or source != "series"):
        return subject
    plural = f"{subject.noun}s"
    return replace(
        subject,
        title=f"Which {'series' if source == 'series' else plural} are directly linked",
        edge_meaning=f"An edge joins two {plural} that move together more than the other {plural} explain. "
        "Two that only share a neighbour have none.",
    )


def verdict_of(key: str | None) -> Verdict:
    return _VERDICTS.get(key or "", _UNCHECKED)
