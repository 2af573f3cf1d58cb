"""`graphtide inspect`."""

from __future__ import annotations

import json
from enum import StrEnum
from typing import Annotated, Any

import typer

from graphtide.flows.config.errors import validate
from graphtide.flows.config.flag_groups import READ
from graphtide.flows.config.flags import with_flags
from graphtide.flows.runtime.terminal import show
from graphtide.tasks.common.words import flag_of
from graphtide.tasks.io.tables.options import ReadOptions

_MOST_NODES, _MOST_LAYOUTS = 50, 5


class Kind(StrEnum):
    pickups = "pickups"
    stocks = "stocks"
    series = "series"
    signals = "signals"


@with_flags(READ)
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
    found = inspect_paths(paths, options, kind.value if kind else None)
    if as_json:
        keys = ("kind", "rows", "nodes", "first", "last", "warnings")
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
