"""The report of a backfill: how communities and edges change from window to window."""

from __future__ import annotations

import itertools
import json
from collections import Counter
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from graphtide.tasks.report.edges import edges_to_json, index_edges
from graphtide.tasks.report.geography import Ground
from graphtide.tasks.report.page import write_page
from graphtide.tasks.report.palette import styles_over_time
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.sections import MOST_ROWS_LISTED, Row
from graphtide.tasks.report.text import day, period
from graphtide.tasks.report.wording import subject_of, verdict_of

_WINDOW = ["end", "start"]
# All windows share this many edges, which keeps them to about 6 MB of the page.
_MOST_EDGES_KEPT = 300_000
_COMMUNITIES_LISTED, _MEMBERS_LISTED = 10, 4


def write_history_report(folder: Path) -> None:
    """Read history.parquet, places.parquet and manifest.json in `folder`, and add report.html.

    The map also draws the outlines, density and basemap tables that are there.
    """
    manifest = json.loads((folder / "manifest.json").read_bytes())
    history = pd.read_parquet(folder / "history.parquet")
    paths = [folder / f"{table.name}.parquet" for table in fields(Ground)]
    ground = Ground(*(pd.read_parquet(path) if path.exists() else None for path in paths))
    members = history[history["kind"] == "node"].astype({"community": int})
    edges = history[history["kind"] == "edge"]

    scene = _typical_scene(members, edges, pd.read_parquet(folder / "places.parquet"), ground)
    windows = _windows(history, scene)
    subject = subject_of(manifest)
    write_page(
        folder / "report.html",
        "history.html",
        manifest=manifest,
        subject=subject,
        dates=period(history["start"].min(), history["end"].max()),
        scene=scene,
        nodes=scene.nodes.to_dict("records"),
        windows=windows,
        verdicts=Counter(window["verdict"] for window in windows).most_common(),
        cores=_cores(members, scene),
        tracks=_tracks(scene, windows),
        lasting=scene.edges.sort_values("windows", ascending=False, kind="stable")
        .head(MOST_ROWS_LISTED)
        .to_dict("records"),
        has_stability=bool(edges["stability"].notna().any()),
        has_arrows=any(window["graph"]["edges"]["arrows"] for window in windows),
        script_data={
            "noun": subject.noun,
            "scene": scene.to_json(),
            "windows": [
                {
                    **window["graph"],
                    "dates": window["dates"],
                    "end": window["end"],
                    "verdict": asdict(window["verdict"]),
                }
                for window in windows
            ],
        },
    )


def _typical_scene(members: pd.DataFrame, edges: pd.DataFrame, places: pd.DataFrame, ground: Ground) -> Scene:
    """All windows as one graph, each node in its usual community. Every window is drawn on its layout."""
    usual = members.groupby(["node", "community"]).size().sort_values(ascending=False, kind="stable")
    nodes = usual.reset_index().drop_duplicates("node")[["node", "community"]]
    nodes = nodes.merge(places.drop_duplicates("node", keep="last"), on="node", how="left")
    totals = edges.groupby(["source", "target"], as_index=False).agg(
        weight=("weight", "sum"), mean_weight=("weight", "mean"), windows=("weight", "size")
    )
    sizes = [window["community"].value_counts().to_dict() for _, window in members.groupby(_WINDOW)]
    return replace(Scene.of(nodes, totals, ground), styles=styles_over_time(sizes))


def _windows(history: pd.DataFrame, scene: Scene) -> list[Row]:
    """Each window in order of time, with its graph and how it differs from the one before."""
    windows: list[Row] = []
    previous: tuple[dict[str, int], set[Any]] | None = None
    groups = history.groupby(_WINDOW)
    for (end, start), rows in groups:
        members = rows[rows["kind"] == "node"]
        community_of = dict(zip(members["node"], map(int, members["community"]), strict=True))
        edges = index_edges(rows[rows["kind"] == "edge"], scene.nodes)
        pairs = set(zip(edges["source"], edges["target"], strict=True))
        window = {
            "dates": period(start, end),
            "end": day(end),
            "run": rows["run"].iloc[0],
            "verdict": verdict_of(rows["verdict"].iloc[0]),
            "nodes": len(members),
            "edges": len(edges),
            "communities": sum(size > 1 for size in Counter(community_of.values()).values()),
            "moved": None,
            "kept": None,
            "graph": {
                "communities": [community_of.get(node) for node in scene.nodes["node"]],
                "edges": edges_to_json(
                    edges, len(members) if scene.map else 0, _MOST_EDGES_KEPT // groups.ngroups
                ),
            },
        }
        if previous:
            was, had = previous
            window["moved"] = sum(was.get(node, now) != now for node, now in community_of.items())
            window["kept"] = len(pairs & had) / len(had) if had else None
        previous = community_of, pairs
        windows.append(window)
    return windows


def _cores(members: pd.DataFrame, scene: Scene) -> dict[int, list[str]]:
    """The communities that take up most of the history, each with its most faithful members."""
    shared = members[members.duplicated([*_WINDOW, "community"], keep=False)]
    stays = shared.groupby(["community", "node"]).size()
    largest = stays.groupby("community").sum().nlargest(_COMMUNITIES_LISTED).index
    names = scene.nodes.set_index("node")["name"]
    return {
        community: names[stays[community].nlargest(_MEMBERS_LISTED).index].tolist()
        for community in sorted(largest)
    }


def _tracks(scene: Scene, windows: list[Row]) -> list[Row]:
    """Each node's spells in one community, grouped by its usual community with the steadiest first."""
    tracks = []
    for row, usual in enumerate(scene.nodes["community"]):
        path = [window["graph"]["communities"][row] for window in windows]
        present = [community for community in path if community is not None]
        tracks.append(
            {
                "row": row,
                "order": (usual, -path.count(usual), present),
                "moves": sum(before != after for before, after in itertools.pairwise(present)),
                "spells": [(community, len(list(spell))) for community, spell in itertools.groupby(path)],
            }
        )
    return sorted(tracks, key=lambda track: track["order"])
