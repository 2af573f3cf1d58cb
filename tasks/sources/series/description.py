"""How a table of series was read, in the words of the options that would say so."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from fnmatch import fnmatchcase
from typing import Any, Literal, Self

from graphtide.tasks.io.tables.labels import tidy

LayoutName = Literal["wide", "long", "transposed"]
_COLUMN_OPTIONS = ("time_column", "node_column", "value_column")


@dataclass(frozen=True)
class Description:
    """The fields are keys of `[read]`. An empty one says nothing."""

    layout: LayoutName | None = None
    skip_rows: int | None = None
    header_rows: int | None = None
    time_column: tuple[str, ...] = ()
    node_column: tuple[str, ...] = ()
    value_column: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    date_format: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    counters: tuple[str, ...] = ()
    hold: tuple[str, ...] = ()

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        values: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in settings.items()
        }
        return cls(**values)

    def settings(self) -> dict[str, Any]:
        """What it says, as JSON or TOML holds it."""
        said = ((key, value) for key, value in asdict(self).items() if value not in (None, ()))
        return {key: list(value) if isinstance(value, tuple) else value for key, value in said}

    def in_words(self) -> str:
        """For an error, as in `a long table, with the time in 'date' and the node in 'town'`."""
        roles = (("time", self.time_column), ("node", self.node_column))
        found = [f"the {role} in {' and '.join(map(repr, names))}" for role, names in roles if names]
        return f"a {self.layout or 'mixed'} table" + (f", with {' and '.join(found)}" if found else "")


def common(descriptions: Iterable[Description]) -> Description:
    """What holds for all of several tables. The rest stays open, to be worked out for each."""
    distinct = list(dict.fromkeys(descriptions))
    if len(distinct) < 2:
        return distinct[0] if distinct else Description()
    values = {field.name: {getattr(one, field.name) for one in distinct} for field in fields(Description)}
    for key in ("date_format", "decimal"):  # A file of ISO dates or of whole numbers has no say in these.
        values[key] -= {None}
    shared = Description(**{key: found.pop() for key, found in values.items() if len(found) == 1})
    ignored = (name for name in distinct[0].ignore_columns if all(name in d.ignore_columns for d in distinct))
    return replace(shared, ignore_columns=tuple(ignored))


def with_given(found: Description, given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that repeat a reading: the description, and the `given` options that it does not cover."""
    settings = found.settings()
    if any(key in given and key not in settings for key in _COLUMN_OPTIONS) and "layout" not in given:
        settings.pop("layout", None)  # The option lists alternatives, and a layout would demand them all.
    return settings | {key: value for key, value in given.items() if key not in settings}


def matching(names: Sequence[str], patterns: Iterable[str]) -> tuple[list[str], list[str]]:
    """The names that the patterns match, in their own order, and the patterns that match none.

    A pattern is a name, or else a glob in any letter case.
    """
    known, found, idle = set(names), set(), []
    for pattern in map(tidy, patterns):
        hits = (
            [pattern] if pattern in known else [n for n in names if _fits(n.casefold(), pattern.casefold())]
        )
        found.update(hits)
        if not hits:
            idle.append(pattern)
    return [name for name in names if name in found], idle


def _fits(name: str, pattern: str) -> bool:
    """Brackets are more often round a unit, as in `* [kW]`, than round a choice of letters."""
    return fnmatchcase(name, pattern) or fnmatchcase(name, re.sub(r"\[", "[[]", pattern))


def split_names(text: str | None, known: Iterable[str] = ()) -> tuple[str, ...]:
    """The entries of an option that lists nodes or codes. A `known` name may hold commas itself."""
    rest, names = f",{text or ''},", []
    for name in known:
        if "," in name and f",{name}," in rest:
            names.append(name)
            rest = rest.replace(f",{name},", ",")
    return (*names, *filter(None, map(str.strip, rest.split(","))))
