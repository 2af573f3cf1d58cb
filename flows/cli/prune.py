"""`graphtide prune`."""

from typing import Annotated

import typer

from graphtide.flows.config.settings import ExecutionSettings
from graphtide.flows.runtime.terminal import say
from graphtide.tasks.common.errors import InputError


def prune(
    out: Annotated[str, typer.Option(metavar="DIR", help="The output folder.")] = "data",
    keep: Annotated[int, typer.Option(min=0, metavar="N", help="Keep this many of the newest runs.")] = 10,
    keep_days: Annotated[
        int, typer.Option(min=0, max=100_000, metavar="N", help="Also keep runs younger than this many days.")
    ] = 0,
    download_days: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="Remove downloads that no run has used for this many days."),
    ] = 90,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what would be removed, and remove nothing.")
    ] = False,
) -> None:
    """Remove old runs and backfills, and cached results that no remaining run uses. The latest stays."""
    from rich.filesize import decimal

    from graphtide.tasks.common.words import counted
    from graphtide.tasks.io.downloads.leftovers import leftovers
    from graphtide.tasks.io.store.lock import hold
    from graphtide.tasks.io.store.prune import find_surplus
    from graphtide.tasks.io.store.tables import update_tables
    from graphtide.tasks.io.store.workspace import Workspace

    workspace = Workspace(out)
    if not any(folder.exists() for folder in (workspace.runs, workspace.backfills, workspace.cache)):
        raise InputError(f"{out}: this is not an output folder of graphtide. Name one with --out.")
    with hold(workspace, ExecutionSettings().wait_seconds, say):
        surplus = find_surplus(workspace, keep, keep_days)
        downloads = leftovers(workspace.downloads, download_days, remove=not dry_run)
        size = surplus.size() + sum(file.size for file in downloads)
        if dry_run:
            for folder in surplus.published:
                say(str(folder))
        else:
            surplus.remove()
            for warning in update_tables(workspace):
                say(f"Warning: {warning}", style="yellow", stderr=True)
    say(
        f"{'Would remove' if dry_run else 'Removed'} {counted(len(surplus.published), 'run')}, "
        f"{counted(len(surplus.cache), 'cached result')} and {counted(len(downloads), 'download')}: "
        f"{decimal(size)}."
    )
