"""Remove old runs with their rows in the tables, and the cache that no remaining run uses."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.inputs import CHECKSUMS, COPIES
from graphtide.tasks.io.store.reader import latest_run_id
from graphtide.tasks.io.store.tables import partitions
from graphtide.tasks.io.store.workspace import Workspace, created_at, ids_in

_KEY = re.compile(r"[0-9a-f]{32}(\.json)?")


@dataclass(frozen=True)
class Surplus:
    """What pruning would remove."""

    published: list[Location]
    partitions: list[Location]
    cache: list[Location]

    def size(self) -> int:
        return sum(folder.size() for folder in (*self.published, *self.partitions, *self.cache))

    def remove(self) -> None:
        # The tables go first, so that they never hold a run that is gone.
        for folder in self.partitions:
            folder.remove()
        for folder in self.published:
            # The manifest goes first: if we are killed, what remains cannot be taken for a run.
            (folder / "manifest.json").remove()
            folder.remove()
        for folder in self.cache:
            folder.remove()


def find_surplus(workspace: Workspace, keep: int, keep_days: int) -> Surplus:
    """Keep the latest, the `keep` newest and those under `keep_days` old, of runs and of backfills each."""
    cutoff = datetime.now(UTC) - timedelta(days=keep_days)
    old: list[Location] = []
    stages: set[tuple[str, str]] = set()
    checksums: set[str] = set()
    for collection, pointer in ((workspace.runs, workspace.root), (workspace.backfills, workspace.backfills)):
        names, latest = ids_in(collection), latest_run_id(pointer)
        for age_rank, name in enumerate(reversed(names)):
            if name != latest and age_rank >= keep and created_at(name) < cutoff:
                old.append(collection / name)
                continue
            try:
                manifest = json.loads(collection.read(f"{name}/manifest.json"))
                stages |= {(stage["name"], stage["key"]) for stage in manifest["stages"]}
                checksums |= {file["sha256"] for file in manifest["inputs"]}
            except (ValueError, KeyError, TypeError) as error:
                raise InputError(
                    f"{collection / name}/manifest.json: cannot read it ({error}), so nothing was pruned. "
                    "Restore the file or delete that run."
                ) from error
    stages |= {(COPIES, sha256[:32]) for sha256 in checksums}
    rows = [
        partition
        for run in old
        if run.parent.url == workspace.runs.url
        for partition in reversed(partitions(workspace, run.name))
        if partition.exists()
    ]
    return Surplus(old, rows, list(_unused(workspace.cache, stages, checksums)))


def _unused(cache: Location, stages: set[tuple[str, str]], checksums: set[str]) -> Iterator[Location]:
    for stage in cache.names():
        for key in filter(_KEY.fullmatch, (cache / stage).names()):
            if stage == CHECKSUMS:
                with contextlib.suppress(ValueError, KeyError, TypeError):
                    if json.loads((cache / stage).read(key))["sha256"] in checksums:
                        continue
            if (stage, key) not in stages:
                yield cache / stage / key
