"""The last stage of a backfill: one table of edges and communities over time."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow.parquet as pq

from graphtide.tasks.common.schemas import BASEMAP, DENSITY, EDGES, HISTORY, NODES, OUTLINES, PLACES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.commit import commit
from graphtide.tasks.publish import Provenance, manifest_header, stage_records
from graphtide.tasks.report.history import write_history_report
from graphtide.tasks.stage import Analysis, Context, stage


@dataclass(frozen=True)
class Window:
    """One window of a backfill, published in `folder`."""

    period: Period
    analysis: Analysis
    tracked: StageOutput
    folder: Location

    @property
    def record(self) -> dict[str, object]:
        return {
            "start": self.period.start,
            "end": self.period.end,
            "run": self.folder.name,
            "verdict": self.analysis.assessed.facts["verdict"],
        }


@stage()
def publish_history(
    context: Context, windows: Sequence[Window], provenance: Provenance, destination: Location
) -> None:
    """Add the history, its report and, last, the manifest to a backfill whose runs are in place."""
    rows, places = [], []
    for window in windows:
        product, record = window.tracked.load(), window.record
        nodes = product.frame(NODES)
        rows.append(product.frame(EDGES).assign(kind="edge", **record))
        rows.append(nodes[["node", "community"]].astype({"community": "Int64"}).assign(kind="node", **record))
        places.append(nodes)
    manifest = {
        **manifest_header(context, destination.name, provenance),
        "windows": [window.record for window in windows],
        "inputs": [{"path": piece.item, "sha256": piece.input_sha256} for piece in provenance.pieces],
        "stages": stage_records(
            [*provenance.pieces, *(output for w in windows for output in w.analysis.stages)]
        ),
        "findings": provenance.findings,
        "warnings": provenance.warnings,
    }
    newest_places = pd.concat(places).drop_duplicates("node", keep="last").sort_values("node")
    with context.workspace.scratch() as draft:
        pq.write_table(
            HISTORY.conform(pd.concat(rows).reindex(columns=HISTORY.schema.names)), draft / "history.parquet"
        )
        pq.write_table(PLACES.conform(newest_places), draft / "places.parquet")
        for output in (windows[-1].analysis.assembled, windows[-1].tracked):
            for name, content in output.files(OUTLINES, DENSITY, BASEMAP).items():
                (draft / f"{name}.parquet").write_bytes(content)
        (draft / "config.toml").write_text(provenance.config_text, encoding="utf-8")
        (draft / "manifest.json").write_text(
            json.dumps(manifest, indent=2, default=str) + "\n", encoding="utf-8"
        )
        write_history_report(draft)
        commit(draft, destination)
