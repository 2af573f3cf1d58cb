"""`graphtide score`."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from graphtide.flows.runtime.terminal import show
from graphtide.tasks.common.errors import InputError


def score(
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="A run folder, or an output folder for its latest run.")
    ],
    labels: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of node and label, such as ticker and sector."),
    ] = None,
    flows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of source, target and flow, such as trips.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Score a run against labels or flows of your own, beside correlation and graphical lasso."""
    from graphtide.flows.studies.scoring.compare import compare
    from graphtide.flows.studies.scoring.truth import read_flows, read_labels, scored_edges
    from graphtide.tasks.io.store.reader import load_run

    path = labels or flows
    if path is None or (labels and flows):
        raise InputError("Give one of --labels FILE and --flows FILE.")
    loaded = load_run(run)
    truth = (read_labels if labels else read_flows)(path, set(loaded.nodes["node"]))
    scores = compare(loaded, truth)
    if as_json:
        found = {name: None if one is None else asdict(one) for name, one in scores.items()}
        typer.echo(json.dumps({"nodes": len(truth.nodes), "chance": truth.chance, "scores": found}))
        return
    meaning = "join two nodes of one label" if labels else "are among the pairs with most flow for their size"
    lines = [
        ("Nodes", f"{len(truth.nodes)} of the run's {len(loaded.nodes)} are in {path}"),
        ("Precision", f"the share of the {scored_edges(truth)} heaviest edges that {meaning}"),
        ("chance", f"precision {truth.chance:.3f}"),
    ]
    for name, one in scores.items():
        if one is None:
            lines.append((name, "its solver failed on these data"))
        else:
            ari = "" if one.ari is None else f"   adjusted Rand index {one.ari:.3f}"
            lines.append((name, f"precision {one.precision:.3f}{ari}   edges {one.edges:,}"))
    show(lines)
