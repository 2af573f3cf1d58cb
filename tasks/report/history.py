"""The report of a backfill: how communities and edges change from window to window."""

from __future__ import annotations

import itertools
import json
from collections import Counter
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from graphtide.tasks.common.wording import Wording
from graphtide.tasks.report.anomalies import Anomaly, list_anomalies, positions_among
from graphtide.tasks.report.edges import edges_to_json, index_edges
from graphtide.tasks.report.geography import Ground
from graphtide.tasks.report.page import write_page
from graphtide.tasks.report.palette import styles_over_time
from graphtide.tasks.report.scene import Scene
from graphtide.tasks.report.sections import MOST_ROWS_LISTED, Row, other_warnings
from graphtide.tasks.report.text import day, period
from graphtide.tasks.report.wording import firm_meaning, subject_of, verdict_of

_WINDOW = ["end", "start"]
# All windows share this many edges, which keeps them to about 6 MB of the page.
_MOST_EDGES_KEPT = 300_000
_COMMUNITIES_LISTED, _MEMBERS_LISTED = 10, 4


@dataclass(frozen=True)
class Spell:
    """Where an anomaly lies on the timeline, on which window i stands at i.

    It is `reported` by the first window that has it. One without an end runs up to the last that has it.
    """

    anomaly: Anomaly
    onset: float
    end: float
    reported: int
    last_reported: int

    def to_json(self) -> Row:
        return {**self.anomaly.to_json(), "onset": self.onset, "end": self.end, "reported": self.reported}


def write_history_report(folder: Path, wording: Wording | None = None) -> None:
    """Read history.parquet, places.parquet and manifest.json in `folder`, and add report.html.

    The map also draws the outlines, density and basemap tables that are there, and the timeline
    the table of anomalies.
    """
    manifest = json.loads((folder / "manifest.json").read_bytes())
    history = pd.read_parquet(folder / "history.parquet")
    paths = [folder / f"{table.name}.parquet" for table in fields(Ground)]
    ground = Ground(*(pd.read_parquet(path) if path.exists() else None for path in paths))
    members = history[history["kind"] == "node"].astype({"community": int})
    edges = history[history["kind"] == "edge"]

    scene = _typical_scene(members, edges, pd.read_parquet(folder / "places.parquet"), ground)
    records = {record["run"]: record for record in manifest.get("windows", [])}
    table = pd.read_parquet(path) if (path := folder / "anomalies.parquet").exists() else None
    anomalies = sorted(list_anomalies(table, scene.nodes), key=lambda anomaly: -anomaly.score)
    windows = _windows(history, scene, records, anomalies)
    spells = [_spell(anomaly, windows, number) for number, anomaly in enumerate(anomalies)]
    findings = manifest.get("findings") or []
    subject = subject_of(wording or Wording(), manifest)
    write_page(
        folder / "report.html",
        "history.html",
        manifest=manifest,
        subject=subject,
        dates=period(min(window["first"] for window in windows), max(window["last"] for window in windows)),
        scene=scene,
        nodes=scene.nodes.to_dict("records"),
        windows=windows,
        verdicts=Counter(window["verdict"] for window in windows).most_common(),
        spells=sorted(spells, key=lambda spell: (spell.reported, spell.onset)),
        has_anomalies_table=table is not None,
        firm_meaning=firm_meaning(manifest, windows[-1]["graph"]["edges"]["criterion"], subject.noun),
        has_negative=any(window["graph"]["edges"]["negative"] for window in windows),
        findings=findings,
        other_warnings=other_warnings(manifest["warnings"], findings),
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
            "anomalies": [spell.to_json() for spell in spells],
            "windows": [
                {
                    **window["graph"],
                    "column": column,
                    "dates": window["dates"],
                    "end": window["end"],
                    "verdict": asdict(window["verdict"]),
                }
                for column, window in enumerate(windows)
            ],
        },
    )


def _typical_scene(members: pd.DataFrame, edges: pd.DataFrame, places: pd.DataFrame, ground: Ground) -> Scene:
    """All windows as one graph, each node in its usual community. Every window is drawn on its layout."""
    usual = members.groupby(["node", "community"]).size().sort_values(ascending=False, kind="stable")
    nodes = usual.reset_index().drop_duplicates("node")[["node", "community"]]
    nodes = nodes.merge(places.drop_duplicates("node", keep="last"), on="node", how="left")
    signed = edges.assign(sign=edges.reindex(columns=["sign"])["sign"].astype(float).fillna(1))
    totals = signed.groupby(["source", "target"], as_index=False).agg(
        weight=("weight", "sum"),
        mean_weight=("weight", "mean"),
        windows=("weight", "size"),
        sign=("sign", "sum"),
    )
    sizes = [window["community"].value_counts().to_dict() for _, window in members.groupby(_WINDOW)]
    return replace(Scene.of(nodes, totals, ground), styles=styles_over_time(sizes))


def _windows(
    history: pd.DataFrame, scene: Scene, records: dict[str, Row], anomalies: list[Anomaly]
) -> list[Row]:
    """Each window in order of time, with its graph and how it differs from the one before.

    `records` are the manifest's, by run. A window is dated by the days that its graph used.
    """
    number_of = {anomaly.id: number for number, anomaly in enumerate(anomalies)}
    windows: list[Row] = []
    previous: tuple[dict[str, int], set[Any]] | None = None
    groups = history.groupby(_WINDOW)
    for (end, start), rows in groups:
        members = rows[rows["kind"] == "node"]
        community_of = dict(zip(members["node"], map(int, members["community"]), strict=True))
        edges = index_edges(rows[rows["kind"] == "edge"], scene.nodes)
        pairs = set(zip(edges["source"], edges["target"], strict=True))
        record = records.get(run := rows["run"].iloc[0], {})
        first, last = (str(used)[:10] for used in (record.get("first") or start, record.get("last") or end))
        window = {
            "first": first,
            "last": last,
            "dates": period(first, last),
            "end": day(last),
            "run": run,
            "verdict": verdict_of(rows["verdict"].iloc[0]),
            "nodes": len(members),
            "edges": len(edges),
            "communities": sum(size > 1 for size in Counter(community_of.values()).values()),
            "moved": None,
            "kept": None,
            "graph": {
                "anomalies": [number_of[found] for found in record.get("anomalies", [])],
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


def _spell(anomaly: Anomaly, windows: list[Row], number: int) -> Spell:
    having = [column for column, window in enumerate(windows) if number in window["graph"]["anomalies"]]
    axis = [window["last"] for window in windows]
    onset, end = positions_among([anomaly.start, anomaly.end or axis[having[-1]]], axis)
    return Spell(anomaly, onset, end, having[0], having[-1])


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
