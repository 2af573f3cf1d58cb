"""Read a configuration from a TOML file or a preset."""

from __future__ import annotations

import contextlib
import difflib
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from graphtide.flows.config.errors import keyed_fields, validate
from graphtide.flows.config.operation import NOTIFY_VARIABLE, ReportingSettings
from graphtide.flows.config.presets import PRESETS
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.config.sources import PLACES_FILES
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import flag_of
from graphtide.tasks.io.databases.kinds import without_file_scheme
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.tables.encoding import BYTE_ORDER_MARKS
from graphtide.tasks.io.urls import is_connection_string, is_url, redact, refuse_unusable

_MOST_BYTES = 1 << 20


def load_config(name: str | Path, flags: Mapping[str, Any] | None = None) -> RunConfig:
    """`name` is a TOML file or a preset. `flags`, nested like the file, override it."""
    try:
        values = _values_of(str(name), _parse)
    except InputError as error:
        raise InputError(str(error).replace(str(name), redact(str(name)))) from None
    return from_values(values, flags or {}, redact(str(name)))


def salvage(
    origin: str | Path | Mapping[str, Any], flags: Mapping[str, Any]
) -> tuple[ReportingSettings, Location | None]:
    """What an invalid configuration still gives: its notification settings and existing output folder."""
    values: Mapping[str, Any] = {}
    with contextlib.suppress(Exception):
        values = origin if isinstance(origin, Mapping) else _values_of(str(origin), _parse_top_lines)
    # If the file cannot be read at all, the default folder may belong to another job.
    out = flags.get("out") or values.get("out", RunConfig.model_fields["out"].default if values else None)
    values = {**values, **_from_environment(), **flags}
    usable = {}
    for key in keyed_fields(ReportingSettings).keys() & values.keys():
        with contextlib.suppress(ValidationError):
            ReportingSettings.model_validate({key: values[key]})
            usable[key] = values[key]
    folder = None
    with contextlib.suppress(Exception):
        if out and Location(out).exists("runs"):
            folder = Location(out)
    return ReportingSettings.model_validate(usable), folder


def overriding(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`start` and `last_days` both say where the period begins, so an override of one replaces the other."""
    replaced = {"start", "last_days"} if overrides.keys() & {"start", "last_days"} else set()
    return {**{key: value for key, value in values.items() if key not in replaced}, **overrides}


def from_values(values: Mapping[str, Any], flags: Mapping[str, Any], origin: str) -> RunConfig:
    plain_flags = {key: value for key, value in flags.items() if not isinstance(value, dict)}
    merged, flagged = overriding(values, _from_environment() | plain_flags), set()
    for key, value in flags.items():
        if isinstance(value, dict):
            flagged |= {f"{key}.{name}" for name in value}
            section = merged.get(key, {})
            if isinstance(section, dict):
                merged[key] = section | {name: _from_flag(name, text) for name, text in value.items()}
        else:
            flagged.add(key)
    config = validate(RunConfig, merged, origin, lambda key: flag_of(key) if key in flagged else key)
    side_files = (config.labels, config.places_file)
    for address in filter(None, (*config.paths, config.out, config.download.base_url, *side_files)):
        refuse_unusable(address)
    return config


def with_paths_from(folder: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """Take the relative paths among `values` as relative to `folder`."""

    def joined(path: Any) -> Any:
        if isinstance(path, list):
            return [joined(part) for part in path]
        path = without_file_scheme(path) if isinstance(path, str) else path
        if not isinstance(path, str) or not path.strip() or is_url(path) or path.startswith("~"):
            return path
        return (
            path if is_connection_string(path) and not os.path.lexists(folder / path) else str(folder / path)
        )

    result = {
        key: joined(value) if key in ("paths", "out", "labels") else value for key, value in values.items()
    }
    for name, key in PLACES_FILES.items():
        if isinstance(section := values.get(name), dict) and key in section:
            result[name] = section | {key: joined(section[key])}
    return result


def _values_of(name: str, parse: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    if name in PRESETS and not Path(name).is_file():
        return dict(PRESETS[name].values)
    return parse(name) if is_url(name) else with_paths_from(Path(name).expanduser().parent, parse(name))


def _from_environment() -> dict[str, Any]:
    return {"notify": urls} if (urls := os.environ.get(NOTIFY_VARIABLE, "").strip()) else {}


def _parse_top_lines(name: str) -> dict[str, Any]:
    """Those keys above the first section that are valid TOML, each taken by itself."""
    top = re.split(r"^\s*\[", _decode(name, _read(name)), maxsplit=1, flags=re.MULTILINE)[0]
    values: dict[str, Any] = {}
    for entry in re.split(r"\n(?=\s*[\w-]+\s*=)", top):
        for text in (entry, entry.partition("\n")[0]):
            with contextlib.suppress(tomllib.TOMLDecodeError):
                values |= tomllib.loads(text)
    return values


def _from_flag(name: str, value: Any) -> Any:
    return re.split("[,-]", value) if name.endswith("_hours") and isinstance(value, str) else value


def _parse(name: str) -> dict[str, Any]:
    text = _decode(name, _read(name))
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: this is not valid TOML: {error}. {_hint(text, str(error))}") from None
    if not values:
        raise InputError(
            f"{name}: the file holds no settings. `graphtide init PRESET` writes one to start from."
        )
    return values


def _read(name: str) -> bytes:
    refuse_unusable(name)
    file = Location(name)

    def start() -> bytes:
        with file.filesystem.open(file.url, "rb") as stream:
            return bytes(stream.read(_MOST_BYTES + 1))

    try:
        content = file.attempt(start)
    except FileNotFoundError:
        close = difflib.get_close_matches(name, PRESETS, n=1)
        way_out = f"Did you mean {close[0]}?" if close else f"The presets are {', '.join(PRESETS)}."
        raise InputError(f"{name}: there is no such configuration file or preset. {way_out}") from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"{name}: cannot read it ({error.strerror}). Name a TOML file or a preset."
        ) from None
    if len(content) > _MOST_BYTES:
        raise InputError(
            f"{name}: too large for a configuration. Give data to a command such as `graphtide series`."
        )
    return content


def _decode(name: str, content: bytes) -> str:
    """Decode Unicode text. A configuration is too short to guess a legacy code page from."""
    encoding = next(
        (encoding for mark, encoding in BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8-sig"
    )
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    lines = re.split("\r\n|\r|\n", content.decode(encoding, errors="replace").removesuffix("\x1a"))
    for number, line in enumerate(lines, 1):
        if "\ufffd" in line and not line.lstrip().startswith("#"):
            raise InputError(f"{name}: line {number} is not UTF-8 text. Save the file as UTF-8.")
    return "\n".join(lines)


def _hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1 if found else -1]
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return "Replace the curly quotes with straight ones."
    if "\u00a0" in line:
        return "Replace the no-break spaces with plain ones."
    if "\\" in line:
        return "Put a Windows path in single quotes, or write it with forward slashes."
    return 'Each line is `key = value`, with text in quotes: method = "auto".'
