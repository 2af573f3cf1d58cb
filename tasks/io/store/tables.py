"""OUT/tables/: the edges, nodes, changes, findings, anomalies and summary of every run, for query engines.

Each table is a folder of Hive partitions, `run_id=<id>/`, that share one schema. They are derived from the
runs, so whatever a crash or an earlier release left out is filled in later. A partition appears whole. A
run's row in `runs` is written last and removed first, so a run listed there is complete in every table.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from graphtide.tasks.io.failures import explain
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.commit import commit
from graphtide.tasks.io.store.workspace import Workspace, ids_in

TABLES = ("edges", "nodes", "changes", "findings", "anomalies", "runs")
_PARTITION = re.compile(r"run_id=(\d{8}-\d{6}-\d{6})")
_FILE = "part-0.parquet"


def table_folders(workspace: Workspace) -> list[Location]:
    return [workspace.root / "tables" / table for table in TABLES]


def partitions(workspace: Workspace, run_id: str) -> list[Location]:
    """A run's partition of each table, in the order of writing."""
    return [folder / f"run_id={run_id}" for folder in table_folders(workspace)]


def update_tables(workspace: Workspace) -> list[str]:
    """Make the tables match the published runs. Call it while holding the lock.

    The runs themselves are safe whatever happens here, so a failure is returned as a warning.
    """
    try:
        published = ids_in(workspace.runs)
        folders = table_folders(workspace)
        for run_id in _run_ids(name for folder in folders for name in folder.names()).difference(published):
            for partition in reversed(partitions(workspace, run_id)):
                partition.remove()
        complete = sorted(set(published).intersection(*map(_written, folders)))
        if complete == published:
            return []
        if complete and not _has_current_schema(workspace, complete[0]):
            complete = []
        # The oldest goes last: while it has an earlier release's schema, the rewriting is not done.
        wanted = sorted(set(published).difference(complete), reverse=True)
        return [warning for run_id in wanted if (warning := _add(workspace, run_id))]
    except Exception as error:
        folder = workspace.root / "tables"
        return [f"{folder} is not up to date, and the next run tries again. {explain(error).message}"]


def _run_ids(names: Iterable[str]) -> set[str]:
    """Only graphtide's own partitions count, so a user's files in these folders are never removed."""
    return {found[1] for name in names if (found := _PARTITION.fullmatch(name))}


def _written(folder: Location) -> set[str]:
    files = map(PurePosixPath, folder.filesystem.find(folder.url))
    return _run_ids(file.parent.name for file in files if file.name == _FILE)


def _has_current_schema(workspace: Workspace, run_id: str) -> bool:
    from graphtide.tasks.io.store.table_rows import has_schema

    try:
        files = [partition.read(_FILE) for partition in partitions(workspace, run_id)]
    except FileNotFoundError:
        return False
    return all(map(has_schema, TABLES, files))


def _add(workspace: Workspace, run_id: str) -> str | None:
    """Write a run's partitions, or return why the run cannot be read."""
    from graphtide.tasks.io.store.table_rows import parquet_files

    try:
        files = parquet_files(workspace.runs / run_id)
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        return (
            f"{workspace.runs / run_id}: the run is damaged ({error}), so it is missing from tables/. "
            "Restore or delete it."
        )
    for table, partition in zip(TABLES, partitions(workspace, run_id), strict=True):
        with workspace.scratch() as scratch:
            (draft := scratch / "partition").mkdir()
            (draft / _FILE).write_bytes(files[table])
            commit(draft, partition)
    return None
