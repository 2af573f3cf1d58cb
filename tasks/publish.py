"""The last two stages: set a result beside the one before it, and write it out as a run."""

from __future__ import annotations

import json
import platform
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

import pandas as pd

from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.schemas import (
    CHANGES,
    COMMUNITIES,
    COVARIANCES,
    EDGES,
    FILTER,
    MEMBERSHIP,
    NODES,
    OUTLINES,
    PLACES,
    SUPPORT,
    WINDOWS,
)
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.cache import StageOutput, code_version, library_versions
from graphtide.tasks.io.store.changes import Snapshot, carry_ids, compare
from graphtide.tasks.io.store.commit import commit
from graphtide.tasks.io.store.reader import FORMAT_VERSION, load_run
from graphtide.tasks.report.write import write_report
from graphtide.tasks.stage import Context

_PUBLISHED = (WINDOWS, COVARIANCES, FILTER, OUTLINES, EDGES, NODES, CHANGES, SUPPORT, MEMBERSHIP)


@dataclass(frozen=True)
class Analysis:
    """The results of all stages for one period."""

    assembled: StageOutput
    windows: StageOutput
    covariances: StageOutput
    identified: StageOutput
    graph: StageOutput
    communities: StageOutput
    resampled: tuple[StageOutput, ...]
    assessed: StageOutput

    @property
    def stages(self) -> list[StageOutput]:
        before = self.assembled, self.windows, self.covariances, self.identified, self.graph, self.communities
        return [*before, *self.resampled, self.assessed]


@dataclass(frozen=True)
class Provenance:
    """Where a run came from: all that its manifest says beyond the analysis itself."""

    config: dict[str, Any]
    config_text: str
    command: str
    pieces: tuple[StageOutput, ...]
    warnings: tuple[str, ...]


def track(
    context: Context, analysis: Analysis, run_id: str, previous: StageOutput | Location | None
) -> StageOutput:
    """Give communities the ids they had in `previous` (a run, or this stage's result), and list changes."""

    def compute() -> Product:
        assessed = analysis.assessed.load()
        tables = {spec: assessed.frame(spec) for spec in (EDGES, SUPPORT, MEMBERSHIP)}
        tables[NODES] = _nodes(analysis, tables[EDGES])
        current, changes = _snapshot(run_id, tables), None
        if previous is not None:
            before = _previous_snapshot(previous)
            if before.communities.keys() & current.communities.keys():
                current = carry_ids(before, current)
                tables[NODES]["community"] = tables[NODES]["node"].map(current.communities)
                tables[CHANGES], changes = compare(before, current)
        return Product.of(
            tables, {"run_id": run_id, "next_community": current.next_community, "changes": changes}
        )

    earlier = previous.url if isinstance(previous, Location) else previous
    return context.cached("track", [analysis.stages, run_id, earlier], compute)


def publish(
    context: Context, analysis: Analysis, tracked: StageOutput, provenance: Provenance, destination: Location
) -> Location:
    """Build the run in a scratch folder, then move it to `destination`."""
    with context.workspace.scratch() as scratch:
        draft = scratch / "run"
        draft.mkdir()
        for artifact in (
            analysis.assembled,
            analysis.windows,
            analysis.covariances,
            analysis.identified,
            tracked,
        ):
            for name, content in artifact.files(*_PUBLISHED).items():
                (draft / f"{name}.parquet").write_bytes(content)
        manifest = {
            **manifest_header(context, tracked.facts["run_id"], provenance),
            **_findings(analysis, tracked, provenance),
        }
        (draft / "config.toml").write_text(provenance.config_text, encoding="utf-8")
        (draft / "manifest.json").write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        write_report(draft)
        commit(draft, destination)
    return destination


def manifest_header(context: Context, run_id: str, provenance: Provenance) -> dict[str, Any]:
    """The part of a manifest that runs and backfills share."""
    return {
        "format_version": FORMAT_VERSION,
        "run_id": run_id,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "source": context.source,
        "command": provenance.command,
        "config": provenance.config,
        "seed": provenance.config["seed"],
        "versions": {
            "graphtide": metadata.version("graphtide"),
            "code": code_version(),
            "python": platform.python_version(),
            "prefect": metadata.version("prefect"),
            **library_versions(),
        },
    }


def stage_records(stages: list[StageOutput]) -> list[dict[str, Any]]:
    return [
        {
            "name": stage.stage,
            "cached": stage.cached,
            "seconds": round(stage.seconds, 4),
            "key": stage.folder.name,
        }
        | ({"item": stage.item} if stage.item else {})
        for stage in stages
    ]


def _findings(analysis: Analysis, tracked: StageOutput, provenance: Provenance) -> dict[str, Any]:
    assembled, windows = analysis.assembled.facts, analysis.windows.facts
    warnings = [*provenance.warnings, *(text for stage in analysis.stages for text in stage.warnings)]
    return {
        "data": {
            "first": assembled["first"],
            "last": assembled["last"],
            "nodes": len(analysis.communities.frame(COMMUNITIES)),
            "processes": windows["processes"],
            "description": windows["description"],
            "left_out": {**assembled.get("left_out", {}), **windows.get("left_out", {})},
        },
        "inputs": [
            {"path": rows["path"], "sha256": piece.input_sha256, **rows}
            for piece, rows in zip(provenance.pieces, assembled["inputs"], strict=True)
        ],
        "stages": stage_records([*provenance.pieces, *analysis.stages]),
        "solver": {
            stage.stage: stage.facts for stage in (analysis.identified, analysis.graph, analysis.communities)
        },
        "reliability": analysis.assessed.facts,
        "changes": tracked.facts["changes"],
        "next_community": tracked.facts["next_community"],
        "warnings": list(dict.fromkeys(warnings)),
    }


def _nodes(analysis: Analysis, edges: pd.DataFrame) -> pd.DataFrame:
    places = analysis.assembled.frame(PLACES)
    nodes = analysis.communities.frame(COMMUNITIES).merge(places, on="node", how="left")
    ends = edges.melt(id_vars="weight", value_vars=["source", "target"], value_name="node")
    nodes["strength"] = nodes["node"].map(ends.groupby("node")["weight"].sum()).astype(float).fillna(0.0)
    return nodes


def _snapshot(name: str, tables: dict[TableSpec, pd.DataFrame], next_community: int = 0) -> Snapshot:
    return Snapshot.of(
        name, tables[EDGES], tables[NODES], tables[SUPPORT], tables[MEMBERSHIP], next_community
    )


def _previous_snapshot(previous: StageOutput | Location) -> Snapshot:
    if isinstance(previous, Location):
        return Snapshot.of_run(load_run(previous.url))
    product = previous.load()
    tables = {spec: product.frame(spec) for spec in (EDGES, NODES, SUPPORT, MEMBERSHIP)}
    return _snapshot(product.facts["run_id"], tables, product.facts["next_community"])
