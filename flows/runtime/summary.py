"""A run in a few lines of plain text."""

from __future__ import annotations

import collections
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from graphtide.flows.runtime.phrases import describe_anomaly, describe_finding
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.store.reader import Run
from gsp_core.evaluate.q_values import FIRM_Q_VALUE

_MOST_COMMUNITIES, _MOST_MEMBERS, _MOST_EDGES, _MOST_WARNINGS = 12, 6, 5, 6


def summarise(run: Run) -> list[tuple[str, str]]:
    """Titled lines: what was read and dropped, the graph, how far to trust it, and where it is."""
    manifest = run.manifest
    data, reliability, stages = manifest["data"], manifest["reliability"], manifest["stages"]
    dropped: collections.Counter[str] = collections.Counter()
    for file in manifest["inputs"]:
        dropped.update(file["dropped"])
    rows = sum(file["rows_read"] for file in manifest["inputs"])
    reasons = [f"{number:,} {reason.replace('_', ' ')}" for reason, number in dropped.most_common() if number]
    size = f"{counted(len(run.nodes), 'node')}, {counted(len(run.edges), 'edge')}"
    fall = manifest.get("news", {}).get("verdict")
    since = f", down from {fall['before']}" if fall else ""
    lines = [
        ("Read", f"{counted(rows, 'row')} from {counted(len(manifest['inputs']), 'file')}"),
        ("Dropped", ", ".join(reasons) or "nothing"),
        ("Used", counted(rows - dropped.total(), "row")),
        *([("Period", f"{data['first']} to {data['last']}")] if data["first"] else []),
        *([("Cleaning", data["cleaning"]["summary"])] if data.get("cleaning") else []),
        ("Graph", f"{size}, by method {manifest['config']['method']}"),
        (
            "Verdict",
            " ".join([f"{reliability['verdict']}{since}.", reliability["summary"], *reliability["reasons"]]),
        ),
        *_passing(run),
        *_communities(run),
    ]
    if changes := manifest["changes"]:
        lines.append(("Changes", describe_changes(changes)))
        lines += [("Rewired", changes["message"])] if changes.get("notable") else []
    lines += [*_anomalies(manifest), *_findings(manifest)]
    if reused := sum(stage["cached"] for stage in stages):
        lines.append(("Cache", f"{reused:,} of {counted(len(stages), 'stage result')} reused"))
    told = {*reliability["reasons"], *(finding["message"] for finding in manifest.get("findings", ()))}
    lines += warning_lines([text for text in manifest["warnings"] if text not in told])
    return [*lines, ("Files", run.location), ("Report", f"{run.location}/report.html")]


def describe_changes(changes: Mapping[str, Any]) -> str:
    """The manifest's `changes` in one line, without the counts that are zero."""
    if not any(changes[kind] for kind in ("gained", "lost", "moved", "nodes_added", "nodes_removed")):
        return f"no edge or community differs from {changes['previous']}"
    parts = []
    for kind in ("gained", "lost", "moved"):
        if not changes[kind]:
            continue
        details = []
        if kind in (passing := changes.get("passing") or {}):
            details.append(f"{passing[kind]:,} with q <= {FIRM_Q_VALUE}")
        if changes["noise_known"]:
            details.append(f"{changes['beyond_noise'][kind]:,} beyond resampling noise")
        what = f"{counted(changes[kind], 'edge')} {kind}"
        if kind == "moved":
            what = f"{counted(changes[kind], 'node')} moved to another community"
        parts.append(f"{what} ({', '.join(details)})" if details else what)
    if parts and not changes["noise_known"]:
        parts.append("without resamples in both runs, change cannot be told from noise")
    for title, key in (("added", "nodes_added"), ("removed", "nodes_removed")):
        if changes[key]:
            parts.append(f"nodes {title}: {listed(changes[key], _MOST_MEMBERS)}")
    return f"since {changes['previous']}, {'; '.join(parts)}"


def warning_lines(warnings: Sequence[str]) -> list[tuple[str, str]]:
    return _first([("Warning", text) for text in warnings])


def top_edges(run: Run, count: int) -> pd.DataFrame:
    """The heaviest edges, with those that pass before all others."""
    edges = run.edges.assign(q_value=run.edges.get("q_value", float("nan")))
    ranked = edges.assign(passes=edges["q_value"] <= FIRM_Q_VALUE)
    return ranked.sort_values(["passes", "weight"], ascending=False, kind="stable").head(count)


def _anomalies(manifest: Mapping[str, Any]) -> list[tuple[str, str]]:
    if not (scan := manifest.get("scan")):
        return []
    anomalies = sorted(manifest["anomalies"], key=lambda anomaly: not anomaly["new"])
    lines = [("New anomaly" if each["new"] else "Anomaly", describe_anomaly(each)) for each in anomalies]
    return _first(lines) or [("Anomalies", scan.get("skipped") or "none")]


def _findings(manifest: Mapping[str, Any]) -> list[tuple[str, str]]:
    lines = []
    for finding in sorted(manifest.get("findings", ()), key=lambda finding: not finding.get("new")):
        title = "New finding" if finding.get("new") else "Accepted" if finding.get("accepted") else "Finding"
        lines.append((title, describe_finding(finding)))
    return _first(lines)


def _first(lines: list[tuple[str, str]]) -> list[tuple[str, str]]:
    rest = lines[_MOST_WARNINGS:]
    return lines[:_MOST_WARNINGS] + (
        [(rest[0][0], f"and {len(rest):,} more, in manifest.json")] if rest else []
    )


def _passing(run: Run) -> list[tuple[str, str]]:
    if "q_value" not in run.edges or run.edges.empty:
        return []
    passing = int((run.edges["q_value"] <= FIRM_Q_VALUE).sum())
    if not passing:
        return [("Edges", f"none has q <= {FIRM_Q_VALUE}, so any one of them may be false")]
    labels = run.nodes.set_index("node")["label"]
    top = top_edges(run, min(passing, _MOST_EDGES))
    names = "; ".join(f"{labels[edge.source]} - {labels[edge.target]}" for edge in top.itertuples())
    return [("Edges", f"{passing:,} of {len(run.edges):,} with q <= {FIRM_Q_VALUE}; heaviest: {names}")]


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
