"""The latest run or backfill of an output folder, as far as its manifest describes it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from graphtide.flows.outcomes.outcome import Kind
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.workspace import Workspace

_TABLES: dict[Kind, tuple[str, ...]] = {"run": ("edges", "nodes"), "backfill": ("history",)}
_PARQUET_MARK = b"PAR1"


@dataclass(frozen=True)
class Latest:
    kind: Kind
    folder: Location
    manifest: Mapping[str, Any]

    @classmethod
    def find(cls, workspace: Workspace, kind: Kind) -> Latest | None:
        """None if there is none, or if its manifest is damaged."""
        pointer = workspace.root if kind == "run" else workspace.backfills
        collection = workspace.runs if kind == "run" else workspace.backfills
        try:
            folder = collection / json.loads(pointer.read("latest.json"))["run_id"]
            manifest = json.loads(folder.read("manifest.json"))
            is_complete = {"source", "versions", "inputs", "warnings"} <= manifest.keys()
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
            return None
        return cls(kind, folder, manifest) if is_complete else None

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input, by its path."""
        return {file["path"]: file["sha256"] for file in self.manifest["inputs"]}

    def is_whole(self) -> bool:
        """Whether the report is there, and the main tables are there and not cut short."""
        try:
            tables = [self.folder.read(f"{name}.parquet") for name in _TABLES[self.kind]]
        except FileNotFoundError:
            return False
        return all(table.endswith(_PARQUET_MARK) for table in tables) and self.folder.exists("report.html")


def move_warnings(
    latest: Latest | None, source: str, last: str | None, is_unrelated: bool
) -> tuple[str, ...]:
    """Warn if `latest` moves to another source, to a graph with no node in common, or back in time."""
    if latest is None:
        return ()
    last_before = latest.manifest.get("data", {}).get("last")
    if latest.manifest["source"] != source:
        move = f"to another source, from {latest.manifest['source']} to {source}"
    elif is_unrelated:
        move = "to another source of data: the two runs have no node in common"
    elif last_before and last and last < last_before:
        move = f"back in time, from data up to {last_before} to data up to {last}"
    else:
        return ()
    return (f"`latest` moves {move}. For a one-off run, use --no-latest or another --out.",)
