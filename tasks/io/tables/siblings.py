"""Infer the date order, the decimal mark and the column options across the files of one data set.

Each file is still read by itself. It reports what it shows and what it had to assume or leave open, and is
read again only if the other files answer otherwise. The answers are then part of its options, and so of its
cache key.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Conventions:
    """What one file says about each question, such as the decimal mark under a given header."""

    shown: set[tuple[str, str]] = field(default_factory=set)
    assumed: dict[str, str | None] = field(default_factory=dict)
    is_waiting: bool = False
    """Whether a table went unread for lack of an answer."""


def unanimous(shown: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The answer to each question on which all files that show one agree."""
    answers = defaultdict(set)
    for question, answer in shown:
        answers[question].add(answer)
    return {question: min(given) for question, given in answers.items() if len(given) == 1}
