"""Phrases that messages, summaries and the report share."""

import re
from collections.abc import Iterable

# A longer name loses its middle. More of the end is kept, since that is where a path has its file name.
_LONGEST_NAME, _KEPT_START, _KEPT_END = 120, 40, 70


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if re.search("[^aeiou]y$", noun) else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def share_of_whole(share: float) -> str:
    """A share that is neither nothing nor everything never reads as 0% or 100%."""
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def listed(names: Iterable[object], most: int = 8) -> str:
    """Join the first `most` names for a message, and count the rest: "a, b and 3 more"."""
    texts = [str(name) for name in names]
    shown = (
        text if len(text) <= _LONGEST_NAME else f"{text[:_KEPT_START]}...{text[-_KEPT_END:]}"
        for text in texts[:most]
    )
    return ", ".join(shown) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def flag_of(key: str) -> str:
    """The flag for a setting's key, such as --date-format for date_format or read.date_format."""
    return "--" + key.rpartition(".")[2].replace("_", "-")


def natural(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts sample 2 before sample 10."""
    parts = re.split(r"([0-9]+)", name)
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if odd % 2 else (0, part) for odd, part in enumerate(parts)
    ], name
