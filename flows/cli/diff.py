"""`graphtide diff`."""

from __future__ import annotations

import json
from typing import Annotated, Any

import typer

from graphtide.flows.runtime.terminal import show

RunPath = Annotated[str, typer.Argument(help="A run's folder or id, or an output folder for its latest run.")]
_MOST_ROWS = 30


def diff(
    before: RunPath,
    after: RunPath,
    out: Annotated[
        str, typer.Option(metavar="DIR", help="Where to look for runs named by their id.")
    ] = "data",
    as_json: Annotated[bool, typer.Option("--json", help="Print every change as JSON.")] = False,
) -> None:
    """Compare two runs: edges gained and lost, nodes that changed community, and which exceed noise."""
    from graphtide.flows.runtime.summary import describe_changes
    from graphtide.tasks.io.location import Location
    from graphtide.tasks.io.store.changes import Snapshot, carry_ids, compare
    from graphtide.tasks.io.store.reader import load_run
    from graphtide.tasks.io.store.rewiring import rewiring
    from gsp_core.evaluate.q_values import FIRM_Q_VALUE

    def locate(name: str) -> str:
        candidates = (Location(name), Location(out) / "runs" / name, Location(out) / name)
        return next((folder.url for folder in candidates if folder.exists()), name)

    runs = load_run(locate(before)), load_run(locate(after))
    earlier, later = map(Snapshot.of_run, runs)
    table, summary = compare(earlier, carry_ids(earlier, later))
    # Communities are matched afresh, but each is shown under the id that it has in its own run.
    rows = json.loads(table.to_json(orient="records"))
    for row in rows:
        if row["change"] == "moved":
            row["after"] = later.communities[row["source"]]
    labels = {
        node: label for run in runs for node, label in zip(run.nodes["node"], run.nodes["label"], strict=True)
    }
    edges = rewiring(earlier, later, labels)
    summary |= {key: edges[key] for key in ("notable", "nodes", "message")}
    summary["previous_verdict"] = runs[0].manifest["reliability"]["verdict"]
    if as_json:
        typer.echo(json.dumps({**summary, "run": later.name, "changes": rows}, indent=2))
        return
    rows.sort(key=lambda row: (not row["beyond_noise"], -abs(row["before"] or row["after"] or 0)))
    rows.sort(key=lambda row: row["q_value"] is None or row["q_value"] > FIRM_Q_VALUE)
    lines = [("Run", later.name), ("Changes", describe_changes(summary))]
    lines += [("Rewired", edges["message"])] if edges["notable"] else []
    lines += [(row["change"].capitalize(), _describe(row, labels)) for row in rows[:_MOST_ROWS]]
    if len(rows) > _MOST_ROWS:
        lines.append(("", f"and {len(rows) - _MOST_ROWS:,} more; --json prints them all"))
    show(lines)


def _describe(row: dict[str, Any], labels: dict[str, str]) -> str:
    noise = {True: ", beyond noise", False: ", within noise", None: ""}[row["beyond_noise"]]
    if row["change"] == "moved":
        return f"{labels[row['source']]} (community {row['before']:.0f} to {row['after']:.0f}{noise})"
    weight = row["after" if row["change"] == "gained" else "before"]
    q_value = "" if row["q_value"] is None else f", q {row['q_value']:.2g}"
    return f"{labels[row['source']]} - {labels[row['target']]} (weight {weight:.3g}{q_value}{noise})"
