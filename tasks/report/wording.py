"""What the report calls things, for a reader who does not know the method."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Subject:
    title: str
    noun: str
    edge_meaning: str


@dataclass(frozen=True)
class Verdict:
    key: str
    headline: str
    advice: str
    sign: str = ""  # It flags a window on a backfill's chart.


_SUBJECTS = {
    "pickups": Subject(
        "How pickups link the zones",
        "zone",
        "An edge joins two zones whose pickups rise and fall together. It is not a count of trips.",
    ),
    "stocks": Subject(
        "Which stocks move together",
        "stock",
        "An edge joins two stocks whose prices moved together. It is not a forecast.",
    ),
}
_ANY_SUBJECT = Subject(
    "The network behind the signals",
    "node",
    "An edge joins two nodes between which the signals spread.",
)

_VERDICTS = {
    "strong": Verdict(
        "strong", "Strong evidence", "The pattern is unlikely to be chance. Rely most on the stable edges."
    ),
    "weak": Verdict("weak", "Weak evidence", "Read the broad pattern, and do not rely on single edges.", "!"),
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


def subject_of(source: str | None) -> Subject:
    return _SUBJECTS.get(source or "", _ANY_SUBJECT)


def verdict_of(key: str | None) -> Verdict:
    return _VERDICTS.get(key or "", _UNCHECKED)
