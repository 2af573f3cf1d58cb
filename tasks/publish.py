"""The publish stage: write a result out as a run."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from graphtide.tasks.common.product import to_json
from graphtide.tasks.common.records import TrackRecord
from graphtide.tasks.common.schemas import (
    ANOMALIES,
    ANOMALY_TRACES,
    BASEMAP,
    CHANGES,
    COMMUNITIES,
    COVARIANCES,
    DENSITY,
    EDGES,
    FILTER,
    MEMBERSHIP,
    NODES,
    OUTLINES,
    SUPPORT,
    VOLUME,
    WINDOWS,
)
from graphtide.tasks.common.windows_file import write_windows
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.cache import StageOutput, code_version, library_versions
from graphtide.tasks.io.store.commit import commit
from graphtide.tasks.io.store.reader import FORMAT_VERSION
from graphtide.tasks.io.tables.file_record import FileRecord
from graphtide.tasks.report.write import write_report
from graphtide.tasks.sources import spec_of
from graphtide.tasks.stage import Analysis, Context, stage

_PUBLISHED = (
    COVARIANCES,
    FILTER,
    OUTLINES,
    DENSITY,
    BASEMAP,
    EDGES,
    NODES,
    CHANGES,
    SUPPORT,
    MEMBERSHIP,
    VOLUME,
    ANOMALIES,
    ANOMALY_TRACES,
)


@dataclass(frozen=True)
class Provenance:
    """Where a run came from: all that its manifest says beyond the analysis itself."""

    config: dict[str, Any]
    config_text: str
    command: str
    pieces: tuple[StageOutput[FileRecord], ...]
    warnings: tuple[str, ...]
    findings: tuple[dict[str, Any], ...] = ()
    """Those of all the windows of a backfill. A run has its own from the track stage."""
    fingerprint: dict[str, str] | None = None
    """Digests of the settings and the inputs, by which a later run recognises that nothing is new."""


@stage(task_run_name="publish {destination.name}")
def publish(
    context: Context,
    analysis: Analysis,
    tracked: StageOutput[TrackRecord],
    provenance: Provenance,
    destination: Location,
) -> Location:
    """Build the run in a scratch folder, then move it to `destination`."""
    with context.workspace.scratch() as scratch:
        draft = scratch / "run"
        draft.mkdir()
        for output in (
            analysis.assembled,
            analysis.checked,
            analysis.covariances,
            analysis.identified,
            tracked,
        ):
            for name, content in output.files(*_PUBLISHED).items():
                (draft / f"{name}.parquet").write_bytes(content)
        with (draft / f"{WINDOWS.name}.parquet").open("wb") as file:
            write_windows(analysis.windows.load(), file)
        manifest = {
            **manifest_header(context, tracked.record.run_id, provenance),
            **_results(analysis, tracked, provenance),
        }
        (draft / "config.toml").write_text(provenance.config_text, encoding="utf-8")
        (draft / "manifest.json").write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        write_report(draft, destination.parent, spec_of(context.source).wording)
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
        "fingerprint": provenance.fingerprint,
        "seed": provenance.config["seed"],
        "versions": {
            "graphtide": metadata.version("graphtide"),
            "code": code_version(),
            "python": platform.python_version(),
            "prefect": metadata.version("prefect"),
            **library_versions(),
        },
    }


def stage_records(stages: Iterable[StageOutput[object]]) -> list[dict[str, Any]]:
    return [
        {
            "name": output.stage,
            "cached": output.cached,
            "seconds": round(output.seconds, 4),
            "key": output.folder.name,
        }
        | ({"item": output.item} if output.item else {})
        for output in stages
    ]


def _results(analysis: Analysis, tracked: StageOutput[TrackRecord], provenance: Provenance) -> dict[str, Any]:
    assembled, windows = analysis.assembled.record, analysis.windows.record
    checked = analysis.checked.record
    warnings = [
        *(finding["message"] for finding in tracked.record.findings),
        *provenance.warnings,
        *(text for output in (*analysis.stages, tracked) for text in output.warnings),
    ]
    return {
        "data": {
            "first": windows.first,
            "last": windows.last,
            "breaks": checked.breaks,
            "nodes": len(analysis.communities.frame(COMMUNITIES)),
            "processes": windows.processes,
            "description": windows.description,
            "cleaning": to_json(windows.cleaning),
            "sparse_nodes": checked.sparse_nodes,
            "left_out": assembled.left_out | checked.left_out | windows.left_out,
        },
        "inputs": [
            {"path": rows["path"], "sha256": piece.input_sha256, **rows}
            for piece, rows in zip(provenance.pieces, assembled.inputs, strict=True)
        ],
        "stages": stage_records([*provenance.pieces, *analysis.stages]),
        "solver": {
            "identify": analysis.identified.record.in_manifest(),
            "recover": analysis.graph.record.in_manifest(),
            "cluster": to_json(analysis.communities.record),
        },
        "reliability": to_json(analysis.assessed.record),
        "scan": to_json(analysis.scanned.record),
        **to_json(tracked.record),
        "warnings": list(dict.fromkeys(warnings)),
    }
