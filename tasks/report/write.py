"""Add the report and the exports to a run folder."""

from __future__ import annotations

from pathlib import Path

from graphtide.tasks.common.wording import Wording
from graphtide.tasks.common.words import counted
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.reader import load_run
from graphtide.tasks.report import sections, timelines
from graphtide.tasks.report.anomalies import list_anomalies, trace_to_json
from graphtide.tasks.report.edges import criterion, edges_to_json
from graphtide.tasks.report.exports import write_geojson, write_graphml
from graphtide.tasks.report.geography import Ground
from graphtide.tasks.report.groups import compare_groups
from graphtide.tasks.report.news import news_of
from graphtide.tasks.report.page import write_page
from graphtide.tasks.report.picture import Heading, write_picture
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.signals import signals_to_json
from graphtide.tasks.report.text import period
from graphtide.tasks.report.wording import firm_meaning, subject_of, verdict_of

# This many edges are about 1 MB of the page.
_MOST_EDGES_KEPT = 40_000


def write_report(folder: Path, runs: Location | None = None, wording: Wording | None = None) -> None:
    """Read the run in `folder`, and add report.html, graph.graphml and graph.png.

    Where nodes have coordinates, add graph.geojson too. `runs` is the folder of the earlier runs, and
    `wording` is that of the run's source.
    """
    run = load_run(folder)
    manifest, data = run.manifest, run.manifest["data"]
    scene = Scene.of(run.nodes, run.edges, Ground(run.outlines, run.table("density"), run.table("basemap")))
    subject = subject_of(wording or Wording(), manifest)
    verdict = verdict_of(manifest["reliability"].get("verdict"))
    dates = period(data.get("first"), data.get("last"))
    communities = sections.communities(scene)
    scanned = run.table("anomalies")
    anomalies = list_anomalies(scanned, scene.nodes, (manifest.get("news") or {}).get("anomalies", ()))

    write_graphml(run, scene, anomalies, folder / "graph.graphml")
    write_geojson(run, anomalies, folder / "graph.geojson")
    size = f"{counted(len(scene.nodes), subject.noun)}, {counted(len(scene.edges), 'edge')}"
    caption = " \N{MIDDLE DOT} ".join(filter(None, [dates, size, verdict.headline]))
    heading = Heading(subject.title, caption, manifest.get("credits", []))
    write_picture(scene, communities, anomalies, heading, folder / "graph.png")

    traces = run.table("anomaly_traces") if anomalies else None
    findings, volume = manifest.get("findings") or [], run.table("volume")
    script_data = {
        "noun": subject.noun,
        "step": (data.get("cleaning") or {}).get("step"),
        "scene": scene.to_json(),
        "graph": {
            "communities": scene.nodes["community"].tolist(),
            "edges": edges_to_json(scene.edges, len(scene.nodes) if scene.map else 0, _MOST_EDGES_KEPT),
            "anomalies": list(range(len(anomalies))),
        },
        "anomalies": [anomaly.to_json() for anomaly in anomalies],
        "traces": [trace_to_json(anomaly, traces) for anomaly in anomalies[: sections.MOST_ROWS_LISTED]],
        "traceUnit": (manifest.get("scan") or {}).get("unit"),
        "signals": signals_to_json(folder / "windows.parquet", scene.nodes["node"].tolist()),
        "volume": timelines.volume_to_json(volume, findings, data),
        "trend": timelines.recent_runs(runs, manifest),
    }
    write_page(
        folder / "report.html",
        "run.html",
        manifest=manifest,
        subject=subject,
        verdict=verdict,
        dates=dates,
        scene=scene,
        nodes=scene.nodes.to_dict("records"),
        row_of={node: row for row, node in enumerate(scene.nodes["node"])},
        news=news_of(manifest, anomalies),
        anomalies=anomalies,
        has_anomalies_table=scanned is not None,
        findings=findings,
        delivered=timelines.days_delivered(volume),
        other_warnings=sections.other_warnings(manifest["warnings"], findings),
        communities=communities,
        groups=compare_groups(scene),
        loners=sections.loners(scene),
        loose=sections.loose_members(scene, run.table("membership")),
        strongest=sections.strongest(scene),
        criterion=criterion(scene.edges),
        firm_meaning=firm_meaning(manifest, criterion(scene.edges), subject.noun),
        has_negative=bool(scene.edges["negative"].any()),
        has_stability=bool(scene.edges["stability"].notna().any()),
        has_arrows=bool(scene.edges["leads"].any()),
        changes=sections.changes(run.changes),
        most_rows=sections.MOST_ROWS_LISTED,
        rows=sections.row_counts(manifest["inputs"]),
        origin=sections.origin(manifest["inputs"]),
        left_out=sections.left_out(data.get("left_out", {})),
        stages=sections.stage_totals(manifest["stages"]),
        has_geojson=(folder / "graph.geojson").exists(),
        script_data=script_data,
    )
