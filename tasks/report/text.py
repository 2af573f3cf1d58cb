"""Words and numbers as a reader should see them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from graphtide.tasks.common.words import share_of_whole

UNKNOWN = "\N{EN DASH}"

# Control characters, overrides of the writing direction, and code points that UTF-8 or XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::(?!00)\d\d)?)|$)")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def escaped(characters: str) -> str:
    return characters.encode("unicode_escape").decode("ascii")


def printable(text: str) -> str:
    """Spell out the characters that would be invisible or would rearrange their neighbours."""
    return _UNPRINTABLE.sub(lambda match: escaped(match[0]), text)


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "\N{HORIZONTAL ELLIPSIS}"


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def number(value: float | None) -> str:
    """Whole numbers in full, and the rest to three digits."""
    if value is None or is_missing(value):
        return UNKNOWN
    if 1000 <= abs(value) < 1e15 or isinstance(value, int):
        return f"{value:,.0f}"
    return f"{value:.3g}"


def weight(value: float) -> str:
    """Three digits with their trailing zeros, so that a column of weights lines up."""
    return number(value) if value >= 99.95 else f"{value:#.3g}"


def q_value(value: float | None) -> str:
    if value is None or is_missing(value):
        return UNKNOWN
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(share: float | None) -> str:
    return UNKNOWN if share is None or is_missing(share) else share_of_whole(share)


def day(value: str | date) -> str:
    """Such as "3 Apr 2014", whatever the locale."""
    parsed = date.fromisoformat(value[:10]) if isinstance(value, str) else value
    return f"{parsed.day} {_MONTHS[parsed.month - 1]} {parsed.year}"


def moment(time: str) -> str:
    """An ISO time as "3 Apr 2014" or "3 Apr 2014 06:00", and a number as "step 12". Other text stays."""
    if parts := _ISO_TIME.match(time):
        return f"{day(parts[1])} {parts[2]}" if parts[2] not in (None, "00:00") else day(parts[1])
    return f"step {time}" if re.fullmatch(r"-?\d+(\.\d+)?", time) else time


def period(first: str | date | None, last: str | date | None) -> str:
    return f"{day(first)} to {day(last)}" if first and last else ""


def sentence_case(key: str) -> str:
    words = key.replace("_", " ")
    return words[:1].upper() + words[1:]


def flatten(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each leaf of nested JSON, under a dotted key."""
    for key, value in facts.items():
        if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
            value = {str(position): item for position, item in enumerate(value, 1)}
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def fact(value: Any) -> str:
    """Any leaf of JSON, for reading."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number(value)
    if isinstance(value, list) and value:
        return ", ".join(f"[{fact(item)}]" if isinstance(item, list) else fact(item) for item in value)
    if value is None:
        return UNKNOWN
    return str(value or "none")
