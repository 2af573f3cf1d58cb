"""Understand a column's name by its words, so that no list needs to hold every whole name.

`03 - Rental Start Station ID`, `STARTSTATIONID` and `id_estacion_origen` all say: start, place, id.
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from graphtide.tasks.io.tables import vocabulary, words
from graphtide.tasks.io.tables.labels import key

_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)")
# A known word is cut off an unknown one only if both are this long: `head|count`, but not `dis|count`.
_SHORTEST_KNOWN, _SHORTEST_UNKNOWN = 5, 4
_LONGEST_COMPOUND = 60


@dataclass(frozen=True)
class Name:
    """The words of a name, in lower case."""

    words: tuple[str, ...]

    def has(self, *groups: tuple[str, ...]) -> bool:
        return any(word in group for group in groups for word in self.words)

    def has_only(self, *groups: tuple[str, ...]) -> bool:
        """Whether every word that carries meaning is in one of the groups."""
        return all(any(word in group for group in (*groups, words.FILLER)) for word in self.words)

    def rank_in(self, group: tuple[str, ...]) -> int:
        """The position of the group's first word that the name has, or the group's length."""
        return min((group.index(word) for word in self.words if word in group), default=len(group))

    @cached_property
    def unknown(self) -> tuple[str, ...]:
        return tuple(word for word in self.words if word not in words.KNOWN)

    @cached_property
    def side(self) -> Literal["start", "end"] | None:
        """Which end of a trip the name speaks of. Inside a name, `to` and `do` are ordinary words."""
        if self.has(words.END) or self.words[:1] in (("to",), ("do",)) or self.words[-1:] == ("to",):
            return "end"
        return "start" if self.has(words.START) else None

    @cached_property
    def core(self) -> str:
        """The name without the words that add nothing: `DlyCalDt` is `dt`, and `open_px_usd` is `open`."""
        telling = [word for word in self.words if word not in words.FILLER]
        return "".join([word for word in telling if word not in words.PRICE] or telling or self.words)


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    """Split at punctuation, then inside compounds or at capitals, whichever explains more of the name."""
    bare = vocabulary.without_ornaments(text)
    chunks = re.findall(r"[^\W_]+", bare)
    readings = (
        [word for chunk in chunks for word in _words_of_chunk(chunk)],
        _split_compound(key(bare)),  # pick_up_time
    )
    is_whole = Name(tuple(readings[0])).unknown and not Name(tuple(readings[1])).unknown
    return Name(tuple(readings[bool(is_whole)]))


def role_of(text: str) -> object | None:
    """What a cell would stand for as a column's name, if anything. Equal roles compare equal."""
    if (role := vocabulary.ROLE_OF.get(vocabulary.column_key(text))) is not None:
        return role
    if not any(map(str.isalpha, text)) or (name := parse_name(text)).unknown or len(name.words) < 2:
        return None
    groups = (words.TIME, words.LATITUDE, words.LONGITUDE, words.PLACE, words.COUNT)
    return vocabulary.ROLE_OF.get(name.core, next((group for group in groups if name.has(group)), None))


def _words_of_chunk(chunk: str) -> tuple[str, ...]:
    by_case = tuple(word for part in _CAMEL_CASE.split(chunk) for word in _split_compound(key(part)))
    return min(by_case, _split_compound(key(chunk)), key=_cost)


@lru_cache(maxsize=4096)
def _split_compound(text: str) -> tuple[str, ...]:
    """The split that leaves the fewest letters unexplained."""
    splits: list[tuple[str, ...]] = [(text,)]
    if text in words.KNOWN or len(text) > _LONGEST_COMPOUND:
        return (text,)
    for cut in range(2, len(text) - 1):
        head, tail = text[:cut], text[cut:]
        if head in words.KNOWN:
            rest = _split_compound(tail)
            if rest[0] in words.KNOWN or _may_part(head, rest[0]):
                splits.append((head, *rest))
        elif tail in words.KNOWN and _may_part(tail, head):
            splits.append((head, tail))
    return min(splits, key=_cost)


def _may_part(known: str, unknown: str) -> bool:
    return len(known) >= _SHORTEST_KNOWN and len(unknown) >= _SHORTEST_UNKNOWN


def _cost(split: tuple[str, ...]) -> tuple[int, int]:
    return sum(len(word) for word in split if word not in words.KNOWN), len(split)
