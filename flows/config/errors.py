"""Validate settings, and turn pydantic's errors into messages for users."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.urls import redact, redact_values, redact_within

Model = TypeVar("Model", bound=BaseModel)


def validate(
    model: type[Model], values: Mapping[str, Any], origin: str, spell: Callable[[str], str] = str
) -> Model:
    """Build `model`, or raise one InputError. `spell` turns a dotted key into what the user typed."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key also shows as a missing one: only the misspelling is reported.
        unknown = [problem for problem in error.errors() if problem["type"] == "extra_forbidden"]
        problems = [_describe(model, problem, spell) for problem in unknown or error.errors()]
        raise InputError(redact_within(f"{origin}: {' '.join(dict.fromkeys(problems))}")) from None


def sections(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """The fields of `model` that are tables in TOML."""
    return {
        name: type(field.default)
        for name, field in model.model_fields.items()
        if isinstance(field.default, BaseModel)
    }


def keyed_fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """The fields by their TOML keys. A key such as `json` is an alias, since pydantic has taken the name."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _describe(model: type[BaseModel], problem: ErrorDetails, spell: Callable[[str], str]) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return f"`{key}` is not a setting. {_suggest(model, key)}"
    if problem["type"] == "missing" and isinstance(problem["loc"][-1], str):
        return f"`{spell(key)}` is missing; add it."
    if problem["type"] == "value_error":
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        return f"`{spell(key)}`: {reason}." if key else f"{reason}."
    reason = problem["msg"].replace("Input should", "it should").replace("String should", "it should")
    given = problem["input"]
    shown = redact(given) if isinstance(given, str) else redact_values(given)
    return f"`{spell(key)}` is {shown!r}, but {reason[0].lower()}{reason[1:]}."


def _suggest(model: type[BaseModel], key: str) -> str:
    section, _, name = key.rpartition(".")
    known = list(_keys(model))
    names = {candidate for _, candidate in known}
    for close in difflib.get_close_matches(name.lower().replace("-", "_"), names, n=1):
        homes = [home for home, candidate in known if candidate == close]
        if section in homes:
            return f"Did you mean `{close}`?"
        return f"Did you mean `{close}`, {f'under [{homes[0]}]' if homes[0] else 'above the first section'}?"
    return "`graphtide init PRESET` writes a file that lists them all."


def _keys(model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    yield from (("", name) for name in keyed_fields(model))
    for section, inner in sections(model).items():
        yield from ((section, name) for name in inner.model_fields)
