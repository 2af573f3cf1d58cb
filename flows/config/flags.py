"""Flags made from settings, so that a key has one name, one help text and one validation."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from graphtide.flows.config.errors import keyed_fields
from graphtide.tasks.common.words import flag_of

Command = Callable[..., None]

# A file from `graphtide init` sets this switch, and a single run must be able to undo that.
_OFF_SWITCHES = {"skip_unchanged": "/--no-skip-unchanged"}
# A URL may hold a comma, so this flag is repeated where others take a list.
_REPEATED = {"notify": "URL"}
# These take a list, though their settings are text.
_LISTS = ("columns", "ignore_columns", "missing", "counters", "hold")


@dataclass(frozen=True)
class FlagGroup:
    """Fields of one section (empty for the top level), shown under one title in --help."""

    title: str
    section: str
    model: type[BaseModel]
    names: tuple[str, ...] = ()

    def fields(self) -> dict[str, FieldInfo]:
        fields = keyed_fields(self.model)
        return {name: fields[name] for name in self.names or fields}


def with_flags(*groups: FlagGroup) -> Callable[[Command], Command]:
    """Replace a command's `flags` parameter with an option for each field.

    The command receives the options that were given, nested as in TOML and not yet validated.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters
        parameters = [parameter for name, parameter in own.items() if name != "flags"]
        for group in groups:
            parameters += [_option(name, field, group.title) for name, field in group.fields().items()]

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            flags: dict[str, Any] = {}
            for group in groups:
                for name in group.fields():
                    if (value := arguments.pop(name)) is not None:
                        (flags.setdefault(group.section, {}) if group.section else flags)[name] = value
            command(**arguments, flags=flags)

        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def as_arguments(values: Mapping[str, Any], groups: Iterable[FlagGroup]) -> list[str] | None:
    """The flags that set these nested values, or None if one of them has no flag."""
    known = {(group.section, name) for group in groups for name in group.fields()}
    arguments = []
    for key, content in values.items():
        section, entries = (key, content) if isinstance(content, dict) else ("", {key: content})
        for name, value in entries.items():
            if (section, name) not in known:
                return None
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            arguments += [flag_of(name)] if value is True else [flag_of(name), text]
    return arguments


def _option(name: str, field: FieldInfo, title: str) -> inspect.Parameter:
    is_switch = field.annotation is bool
    text = " ".join((field.description or "").replace("`", "").replace("[", r"\[").split())
    if not is_switch and field.default not in (None, ()):
        text += f" Default: {','.join(field.default) if isinstance(field.default, tuple) else field.default}."
    option = typer.Option(
        flag_of(name) + _OFF_SWITCHES.get(name, ""),
        help=text,
        metavar=None if is_switch else _REPEATED.get(name) or _metavar(name, field.annotation),
        show_default=False,
        rich_help_panel=title,
    )
    kind = bool | None if is_switch else list[str] | None if name in _REPEATED else str | None
    annotation: Any = Annotated[kind, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _metavar(name: str, annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return "|".join(get_args(annotation))
    if get_origin(annotation) is tuple or name in _LISTS:
        return "A,B"
    if parts := [part for part in get_args(annotation) if part is not type(None)]:
        return "|".join(_metavar(name, part) for part in parts)
    kinds = {"int": "N", "float": "X", "date": "DATE"}
    return kinds.get(annotation.__name__, "DIR" if name == "out" else name.rpartition("_")[2].upper())
