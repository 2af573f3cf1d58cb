"""`graphtide inspect`."""

from __future__ import annotations

import json
from enum import StrEnum
from typing import Annotated, Any, cast

import tomli_w
import typer

from graphtide.flows.config.errors import validate
from graphtide.flows.config.flags import FlagGroup, with_flags
from graphtide.flows.runtime.terminal import plain, show
from graphtide.tasks.common.words import flag_of
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import SOURCES, Source

_MOST_NODES, _MOST_LAYOUTS = 50, 5

Kind = StrEnum("Kind", SOURCES)  # type: ignore[misc]


@with_flags(FlagGroup("Reading files", "read", ReadOptions))
def inspect(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files, folders, globs or URLs.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    kind: Annotated[
        Kind | None,
        typer.Option(help="Read the files as this source, instead of detecting it.", show_default=False),
    ] = None,
    *,
    flags: dict[str, Any],
) -> None:
    """Show how files will be read: their kind, columns, nodes and warnings. Nothing is published."""
    from graphtide.tasks.common.words import listed
    from graphtide.tasks.sources.inspection import inspect_paths

    options = validate(ReadOptions, flags.get("read", {}), "command line", flag_of)
    found = inspect_paths(paths, options, cast(Source, kind.value) if kind else None)
    if as_json:
        keys = ("kind", "rows", "nodes", "first", "last", "warnings", *(["read"] if found.read else []))
        typer.echo(json.dumps({key: getattr(found, key) for key in keys}))
        return
    nodes = f"{len(found.nodes):,}: {listed(found.nodes, _MOST_NODES)}"
    lines = [
        ("Kind", found.kind),
        ("Rows", f"{found.rows:,}"),
        ("Nodes", nodes if found.nodes else "none yet: a run groups the coordinates into zones"),
        ("Days", f"{found.first} to {found.last}" if found.first else "none: samples are not dates"),
    ]
    for meanings in found.columns[:_MOST_LAYOUTS]:
        lines.append(("Columns", ", ".join(f"{meaning} = {name}" for meaning, name in meanings.items())))
    show(lines + [("Warning", warning) for warning in found.warnings])
    if found.read:
        typer.echo(
            f"\n# To pin how these files are read, put this in the configuration.\n{_as_toml(found.read)}"
        )


def _as_toml(settings: dict[str, Any]) -> str:
    """A line for each key. tomli-w would give each entry of a list a line of its own."""
    lines = ["[read]"]
    for key, value in settings.items():
        entries = value if isinstance(value, list) else [value]
        texts = [tomli_w.dumps({"key": entry}).removeprefix("key = ").strip() for entry in entries]
        lines.append(f"{key} = {texts[0] if len(texts) == 1 else '[' + ', '.join(texts) + ']'}")
    return "\n".join(map(plain, lines))
