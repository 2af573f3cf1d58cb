"""A run in a few lines of plain text."""

from __future__ import annotations

import collections
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.store.reader import Run
from gsp_core.evaluate.q_values import PASSING

_MOST_COMMUNITIES, _MOST_MEMBERS, _MOST_EDGES, _MOST_WARNINGS = 12, 6, 5, 6


def summarise(run: Run) -> list[tuple[str, str]]:
    """Titled lines: what was read and dropped, the graph, how far to trust it, and where it is."""
    manifest = run.manifest
    data, reliability, stages = manifest["data"], manifest["reliability"], manifest["stages"]
    dropped: collections.Counter[str] = collections.Counter()
    for file in manifest["inputs"]:
        dropped.update(file["dropped"])
    rows = sum(file["rows_read"] for file in manifest["inputs"])
    period = f", {data['first']} to {data['last']}" if data["first"] else ""
    reasons = [f"{number:,} {reason.replace('_', ' ')}" for reason, number in dropped.most_common() if number]
    size = f"{counted(len(run.nodes), 'node')}, {counted(len(run.edges), 'edge')}"
    lines = [
        ("Read", f"{counted(rows, 'row')} from {counted(len(manifest['inputs']), 'file')}"),
        ("Dropped", ", ".join(reasons) or "nothing"),
        ("Used", f"{counted(rows - dropped.total(), 'row')}{period}"),
        *([("Cleaning", data["cleaning"]["summary"])] if data.get("cleaning") else []),
        ("Graph", f"{size}, by method {manifest['config']['method']}"),
        (
            "Verdict",
            " ".join([f"{reliability['verdict']}.", reliability["summary"], *reliability["reasons"]]),
        ),
        *_passing(run),
        *_communities(run),
    ]
    if manifest["changes"]:
        lines.append(("Changes", describe_changes(manifest["changes"])))
    if reused := sum(stage["cached"] for stage in stages):
        lines.append(("Cache", f"{reused:,} of {counted(len(stages), 'stage result')} reused"))
    lines += warning_lines([text for text in manifest["warnings"] if text not in reliability["reasons"]])
    return [*lines, ("Files", run.location), ("Report", f"{run.location}/report.html")]


def describe_changes(changes: Mapping[str, Any]) -> str:
    if not any(changes[kind] for kind in ("gained", "lost", "moved", "nodes_added", "nodes_removed")):
        return f"no edge or community differs from {changes['previous']}"
    text = f"since {changes['previous']}, "
    if passing := changes.get("passing"):
        counts = ", ".join(f"{number:,} {kind}" for kind, number in passing.items())
        text += f"edges with q <= {PASSING}: {counts}; in all, "
    text += (
        f"{counted(changes['gained'], 'edge')} gained, {changes['lost']:,} lost, "
        f"{counted(changes['moved'], 'node')} moved"
    )
    if changes["noise_known"]:
        beyond = ", ".join(f"{number:,} {kind}" for kind, number in changes["beyond_noise"].items())
        text += f"; beyond resampling noise: {beyond}"
    else:
        text += "; without resamples in both runs, change cannot be told from noise"
    for title, key in (("added", "nodes_added"), ("removed", "nodes_removed")):
        if changes[key]:
            text += f"; nodes {title}: {listed(changes[key], _MOST_MEMBERS)}"
    return text


def warning_lines(warnings: Sequence[str]) -> list[tuple[str, str]]:
    lines = [("Warning", text) for text in warnings[:_MOST_WARNINGS]]
    if len(warnings) > _MOST_WARNINGS:
        lines.append(("Warning", f"and {len(warnings) - _MOST_WARNINGS:,} more, in manifest.json"))
    return lines


def top_edges(run: Run, count: int) -> pd.DataFrame:
    """The heaviest edges, with those that pass before all others."""
    edges = run.edges.assign(q_value=run.edges.get("q_value", float("nan")))
    ranked = edges.assign(passes=edges["q_value"] <= PASSING)
    return ranked.sort_values(["passes", "weight"], ascending=False, kind="stable").head(count)


def _passing(run: Run) -> list[tuple[str, str]]:
    if "q_value" not in run.edges or run.edges.empty:
        return []
    passing = int((run.edges["q_value"] <= PASSING).sum())
    if not passing:
        return [("Edges", f"none has q <= {PASSING}, so any one of them may be false")]
    labels = run.nodes.set_index("node")["label"]
    top = top_edges(run, min(passing, _MOST_EDGES))
    names = "; ".join(f"{labels[edge.source]} - {labels[edge.target]}" for edge in top.itertuples())
    return [("Edges", f"{passing:,} of {len(run.edges):,} with q <= {PASSING}; heaviest: {names}")]


def _communities(run: Run) -> list[tuple[str, str]]:
    members = (
        run.nodes.sort_values("strength", ascending=False, kind="stable")
        .groupby("community")["label"]
        .agg(list)
    )
    groups = sorted(members.items(), key=lambda group: -len(group[1]))
    shown = [group for group in groups if len(group[1]) > 1][:_MOST_COMMUNITIES]
    lines = [(f"Community {community}", listed(labels, _MOST_MEMBERS)) for community, labels in shown]
    if rest := groups[len(shown) :]:
        title = "Singletons" if len(rest[0][1]) == 1 else f"{len(rest):,} smaller"
        lines.append((title, listed((label for _, labels in rest for label in labels), _MOST_MEMBERS)))
    return lines
