"""The last stage of a backfill: the edges, communities and anomalies over time."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import (
    ANOMALIES,
    BASEMAP,
    DENSITY,
    EDGES,
    HISTORY,
    NODES,
    OUTLINES,
    PLACES,
    TEXT,
)
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.commit import commit
from graphtide.tasks.io.store.news import Known, flag_new_findings
from graphtide.tasks.io.store.reader import latest_run_id
from graphtide.tasks.publish import Provenance, manifest_header, stage_records
from graphtide.tasks.report.history import write_history_report
from graphtide.tasks.sources import spec_of
from graphtide.tasks.stage import Context, stage
from graphtide.tasks.track import Tracked

# Each anomaly once, as the newest window that has it saw it, with the first and the last such window.
_ANOMALIES = pa.schema([*ANOMALIES.schema, ("first_run", TEXT), ("last_run", TEXT)])


@dataclass(frozen=True)
class Window(Tracked):
    """One window of a backfill, published in `folder`."""

    period: Period
    folder: Location

    @property
    def columns(self) -> dict[str, object]:
        return {
            "start": self.period.start,
            "end": self.period.end,
            "run": self.folder.name,
            "verdict": self.analysis.assessed.record.verdict,
        }

    @property
    def entry(self) -> dict[str, object]:
        """As the manifest lists it, with the days that its graph really uses."""
        days = {"first": self.analysis.windows.record.first, "last": self.analysis.windows.record.last}
        ids = [anomaly["id"] for anomaly in self.tracked.record.anomalies]
        return {**self.columns, **days, "anomalies": ids}


@stage()
def publish_history(
    context: Context, windows: Sequence[Window], provenance: Provenance, destination: Location
) -> None:
    """Add the history, its report and, last, the manifest to a backfill whose runs are in place."""
    rows, places = [], []
    for window in windows:
        product, columns = window.tracked.load(), window.columns
        nodes = product.frame(NODES)
        rows.append(product.frame(EDGES).assign(kind="edge", **columns))
        rows.append(
            nodes[["node", "community"]].astype({"community": "Int64"}).assign(kind="node", **columns)
        )
        anomalies = product.frame(ANOMALIES)[["node", "id"]].rename(columns={"id": "anomaly"})
        rows += [anomalies.assign(kind="anomaly", **columns)] if len(anomalies) else []
        places.append(nodes)
    distinct = _distinct_anomalies(windows)
    manifest = {
        **manifest_header(context, destination.name, provenance),
        "windows": [window.entry for window in windows],
        "inputs": [{"path": piece.item, "sha256": piece.input_sha256} for piece in provenance.pieces],
        "stages": stage_records(
            [*provenance.pieces, *(output for w in windows for output in w.analysis.stages)]
        ),
        "links": windows[-1].analysis.graph.record.links,
        "credits": sorted({credit for window in windows for credit in window.tracked.record.credits}),
        "findings": flag_new_findings(_latest_backfill(context).findings, provenance.findings),
        "anomalies": distinct,
        "warnings": provenance.warnings,
    }
    newest_places = pd.concat(places).drop_duplicates("node", keep="last").sort_values("node")
    with context.workspace.scratch() as draft:
        pq.write_table(
            HISTORY.conform(pd.concat(rows).reindex(columns=HISTORY.schema.names)), draft / "history.parquet"
        )
        pq.write_table(pa.Table.from_pylist(distinct, _ANOMALIES), draft / "anomalies.parquet")
        pq.write_table(PLACES.conform(newest_places), draft / "places.parquet")
        for output in (windows[-1].analysis.assembled, windows[-1].tracked):
            for name, content in output.files(OUTLINES, DENSITY, BASEMAP).items():
                (draft / f"{name}.parquet").write_bytes(content)
        (draft / "config.toml").write_text(provenance.config_text, encoding="utf-8")
        (draft / "manifest.json").write_text(
            json.dumps(manifest, indent=2, default=str) + "\n", encoding="utf-8"
        )
        write_history_report(draft, spec_of(context.source).wording)
        commit(draft, destination)


def _distinct_anomalies(windows: Sequence[Window]) -> list[dict[str, Any]]:
    """The past calls for no action, so an anomaly is new only if it is so in the newest window."""
    found: dict[str, dict[str, Any]] = {}
    for window in windows:
        name = window.folder.name
        for anomaly in window.tracked.record.anomalies:
            first = found.get(anomaly["id"], {}).get("first_run", name)
            is_new = anomaly["new"] and window is windows[-1]
            found[anomaly["id"]] = {**anomaly, "new": is_new, "first_run": first, "last_run": name}
    return list(found.values())


def _latest_backfill(context: Context) -> Known:
    backfills = context.workspace.backfills
    try:
        name = latest_run_id(backfills)
        return Known.of_manifest(json.loads((backfills / name).read("manifest.json"))) if name else Known()
    except (InputError, FileNotFoundError, ValueError):
        return Known()
