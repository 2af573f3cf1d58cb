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
    links: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of source and target: the links known to exist."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Score a run against known labels, flows or links, with correlation and graphical lasso as baselines."""
    from graphtide.flows.studies.scoring.compare import compare
    from graphtide.flows.studies.scoring.truth import (
        Links,
        precision,
        read_flows,
        read_labels,
        read_links,
        scored_edges,
    )
    from graphtide.tasks.io.store.reader import load_run

    kinds = (
        (labels, read_labels, "join two nodes with the same label"),
        (flows, read_flows, "are among the pairs with most flow for their size"),
        (links, read_links, "are known links, in either direction"),
    )
    given = [(path, read, meaning) for path, read, meaning in kinds if path is not None]
    if len(given) != 1:
        raise InputError("Give one of --labels FILE, --flows FILE and --links FILE.")
    ((path, read, meaning),) = given
    loaded = load_run(run)
    truth = read(path, set(loaded.nodes["node"]))
    scores = compare(loaded, truth)
    figures: dict[str, float] = {"nodes": len(truth.nodes), "chance": truth.chance}
    lines = [("Nodes", f"{len(truth.nodes)} of the run's {len(loaded.nodes)} are in {path}")]
    if isinstance(truth, Links):
        arrows, right = truth.arrows(loaded.edges)
        figures |= {
            "links": len(truth.pairs),
            "precision": precision(loaded.edges, truth),
            "arrows": arrows,
            "arrows_right": right,
        }
        lines = [
            (
                "Links",
                f"{len(truth.pairs):,} in {path}, of which {truth.reachable:,} join two of the run's nodes",
            ),
            ("Arrows", f"{arrows:,} on one-way links, of which {right:,} point from source to target"),
        ]
    if as_json:
        found = {name: None if one is None else asdict(one) for name, one in scores.items()}
        typer.echo(json.dumps({**figures, "scores": found}))
        return
    lines += [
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
