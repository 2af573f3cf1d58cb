"""The figures behind each section of a run's page."""

from __future__ import annotations

from collections import Counter
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from graphtide.tasks.common.words import counted
from graphtide.tasks.io.store.changes import FIRM
from graphtide.tasks.report.scene import Scene
from gsp_core.evaluate.q_values import FIRM_Q_VALUE

Row = dict[str, Any]

# The page lists this many rows of a table that can run to thousands. The Parquet files hold them all.
MOST_ROWS_LISTED = 200


def communities(scene: Scene) -> list[Row]:
    """Communities of two or more, largest first, each with its members' rows, best connected first.

    `group` is the known group of most of its members, if there is one.
    """
    community_of = scene.nodes["community"].to_numpy()
    first, second = community_of[scene.edges["first"]], community_of[scene.edges["second"]]
    rows = []
    for community, members in scene.nodes.groupby("community"):
        if len(members) < 2:
            continue
        inside = scene.edges[(first == community) & (second == community)]
        touching = scene.edges["weight"][(first == community) | (second == community)].sum()
        groups = Counter(members["group"].dropna()).most_common(1)
        group, in_group = groups[0] if groups and 2 * groups[0][1] > len(members) else (None, 0)
        rows.append(
            {
                "id": community,
                "members": members.sort_values("strength", ascending=False, kind="stable").index.tolist(),
                "group": group,
                "in_group": in_group,
                "weight_inside": inside["weight"].sum() / touching if touching else None,
                "stability": inside["stability"].mean() if inside["stability"].notna().any() else None,
            }
        )
    return sorted(rows, key=lambda row: -len(row["members"]))


def loners(scene: Scene) -> list[int]:
    """The rows of the nodes that share a community with no other."""
    return scene.nodes.index[~scene.nodes["community"].duplicated(keep=False)].tolist()


def loose_members(scene: Scene, membership: pd.DataFrame | None) -> set[int]:
    """The rows of the nodes that resampling moves too often for their community to count as firm."""
    if membership is None:
        return set()
    loose = membership["node"][membership["stability"] < FIRM]
    return set(scene.nodes.index[scene.nodes["node"].isin(loose)])


def strongest(scene: Scene) -> list[Row]:
    """The firm edges and then the rest, each heaviest first."""
    return (
        scene.edges.sort_values("firm", ascending=False, kind="stable")
        .head(MOST_ROWS_LISTED)
        .to_dict("records")
    )


def other_warnings(warnings: list[str], findings: list[Row]) -> list[str]:
    """Each finding is also a warning, and the page shows it once."""
    return [text for text in warnings if not any(finding["message"] in text for finding in findings)]


def changes(table: pd.DataFrame | None) -> dict[str, list[Row]]:
    """The rows of each kind of change: firm edges first, then those beyond noise, then the heaviest."""
    if table is None:
        return {}
    q_value = table.reindex(columns=["q_value"])["q_value"].astype(float)
    table = table.assign(
        q_value=q_value,
        firm=q_value <= FIRM_Q_VALUE,
        beyond_noise=table["beyond_noise"].eq(True).fillna(False),
        size=table[["before", "after"]].max(axis=1).where(table["change"] != "moved", 0),
    ).sort_values(
        ["firm", "beyond_noise", "size", "source", "target"], ascending=[False, False, False, True, True]
    )
    return {str(kind): rows.to_dict("records") for kind, rows in table.groupby("change")}


def row_counts(inputs: list[Row]) -> Row:
    """Rows read, used and dropped over all files, with the commonest reason first."""
    dropped: Counter[str] = Counter()
    for file in inputs:
        dropped.update(file["dropped"])
    return {
        "read": sum(file["rows_read"] for file in inputs),
        "used": sum(file["rows_used"] for file in inputs),
        "dropped": (+dropped).most_common(),
    }


def origin(inputs: list[Row]) -> str:
    """The file's name; or how many files there are, and in which folder if they share one."""
    paths = [PurePosixPath(file["path"].replace("\\", "/")) for file in inputs]
    if len(paths) == 1:
        return paths[0].name
    folders = {path.parent for path in paths}
    name = folders.pop().name if len(folders) == 1 else ""
    return counted(len(paths), "file") + (f" in {name}" if name else "")


def left_out(reasons: dict[str, str]) -> dict[str, list[str]]:
    """The nodes left out for each reason."""
    nodes: dict[str, list[str]] = {}
    for node, reason in reasons.items():
        nodes.setdefault(reason, []).append(node)
    return nodes


def stage_totals(stages: list[Row]) -> list[Row]:
    """One row for each stage, however many files or resamples it ran for."""
    totals: dict[str, Row] = {}
    for stage in stages:
        total = totals.setdefault(
            stage["name"], {"name": stage["name"], "tasks": 0, "cached": 0, "seconds": 0}
        )
        total["tasks"] += 1
        total["cached"] += stage["cached"]
        total["seconds"] += stage["seconds"]
    return list(totals.values())
