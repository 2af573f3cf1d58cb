"""Add the report and the exports to a run folder."""

from __future__ import annotations

from pathlib import Path

from graphtide.tasks.common.words import counted
from graphtide.tasks.io.store.reader import load_run
from graphtide.tasks.report import sections
from graphtide.tasks.report.exports import write_geojson, write_graphml
from graphtide.tasks.report.page import write_page
from graphtide.tasks.report.picture import write_picture
from graphtide.tasks.report.scene import Scene, edges_to_json
from graphtide.tasks.report.text import period
from graphtide.tasks.report.wording import subject_of, verdict_of


def write_report(folder: Path) -> None:
    """Read the run in `folder`, and add report.html, graph.graphml and graph.png.

    Where nodes have coordinates, add graph.geojson too.
    """
    run = load_run(folder)
    manifest, data = run.manifest, run.manifest["data"]
    scene = Scene.of(run.nodes, run.edges, run.outlines)
    subject = subject_of(manifest["source"])
    verdict = verdict_of(manifest["reliability"].get("verdict"))
    dates = period(data.get("first"), data.get("last"))
    communities = sections.communities(scene)

    write_graphml(run, scene, folder / "graph.graphml")
    write_geojson(run, folder / "graph.geojson")
    size = f"{counted(len(scene.nodes), subject.noun)}, {counted(len(scene.edges), 'edge')}"
    caption = " \N{MIDDLE DOT} ".join(filter(None, [dates, size, verdict.headline]))
    write_picture(scene, communities, subject.title, caption, folder / "graph.png")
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
        communities=communities,
        loners=sections.loners(scene),
        loose=sections.loose_members(scene, run.table("membership")),
        strongest=scene.edges.head(sections.MOST_ROWS_LISTED).to_dict("records"),
        has_stability=bool(scene.edges["stability"].notna().any()),
        changes=sections.changes(run.changes),
        most_rows=sections.MOST_ROWS_LISTED,
        rows=sections.row_counts(manifest["inputs"]),
        origin=sections.origin(manifest["inputs"]),
        left_out=sections.left_out(data.get("left_out", {})),
        stages=sections.stage_totals(manifest["stages"]),
        has_geojson=(folder / "graph.geojson").exists(),
        script_data={
            "noun": subject.noun,
            "scene": scene.to_json(),
            "graph": {"communities": scene.nodes["community"].tolist(), "edges": edges_to_json(scene.edges)},
        },
    )
