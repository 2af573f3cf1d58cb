"""What the report calls things, for a reader who does not know the method."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from graphtide.tasks.common.wording import Wording
from graphtide.tasks.io.store.changes import FIRM
from graphtide.tasks.report.text import sentence_case
from gsp_core.evaluate.q_values import FIRM_Q_VALUE


@dataclass(frozen=True)
class Verdict:
    key: str
    headline: str
    advice: str
    sign: str = ""  # It flags a window on a backfill's chart.


@dataclass(frozen=True)
class FirmMeaning:
    """What firm edges are evidence of, and how they differ from the links that a reader has in mind."""

    claim: str
    caveat: str


# What makes an edge firm, by the column that decides it.
FIRM_RULES = {
    "q_value": f"a q-value of at most {FIRM_Q_VALUE:g}",
    "stability": f"a stability of at least {FIRM:.0%}",
}
SIGN_MEANING = "Where an edge is negative, one of its ends tends to rise as the other falls."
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


def subject_of(wording: Wording, manifest: dict[str, Any]) -> Wording:
    """A source's `wording`, fitted to the kind of links that a run or a backfill found."""
    if not _has_direct_links(manifest):
        return wording
    plural = f"{wording.noun}s"
    return replace(
        wording,
        title=wording.direct_title or f"Which {plural} are directly linked",
        edge_meaning=f"An edge joins two {plural} that move together, or against each other, more than the "
        f"other {plural} explain. Two that only share a neighbour can still have a faint one.",
    )


def firm_meaning(manifest: dict[str, Any], criterion: str | None, noun: str) -> FirmMeaning | None:
    """`criterion` is the column that decides which edges are firm, if any does."""
    if criterion is None:
        return None
    evidence = (
        f"they are unlikely to be chance: at most about one in ten is expected to join unrelated {noun}s"
        if criterion == "q_value"
        else "they came back that often on resampled data"
    )
    return FirmMeaning(
        f"They have {FIRM_RULES[criterion]}, so {evidence}. "
        "That does not make them physical links or causes.",
        "On systems with a known network, about two thirds of the firm edges were links of it, though on "
        f"some under a third. Many of the others joined {noun}s two links apart."
        if _has_direct_links(manifest)
        else f"{sentence_case(noun)}s that are related only through others often have a firm edge too.",
    )


def _has_direct_links(manifest: dict[str, Any]) -> bool:
    return (manifest.get("links") or manifest.get("solver", {}).get("recover", {}).get("links")) == "direct"


def verdict_of(key: str | None) -> Verdict:
    return _VERDICTS.get(key or "", _UNCHECKED)
