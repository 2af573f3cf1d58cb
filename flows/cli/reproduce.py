"""`graphtide reproduce`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from graphtide.flows.runtime.terminal import say


def reproduce(
    experiments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[EXPERIMENT]...",
            help="Any of us-states, karate, random-graphs, budget, statistical and brain. All by default.",
        ),
    ] = None,
    graphs: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder with contiguous-usa.dat, netscience.gml and connectivity_66.zip. "
            "Without it, us-states, budget and brain are skipped.",
        ),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run every size with many trials. This is slow.")
    ] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Tables and plots go to DIR/reproduce.")] = Path(
        "data"
    ),
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the simulations.")] = 0,
) -> None:
    """Rerun the paper's six experiments on simulated signals, and write a table and a plot for each."""
    from graphtide.flows.studies.reproduce import run

    plan = run.plan(experiments or [], graphs)
    folder = out / "reproduce"
    run.make_folder(folder)
    for experiment, graph in plan.ready:
        measure = "recovery error" if experiment.measure == "error" else "F-measure"
        say(f"{experiment.title}: mean {measure}", style="bold")
        table = run.measure(experiment, graph, full=full, seed=seed)
        say(run.as_text(experiment, table))
        say("Wrote {} and {}\n".format(*run.write(experiment, table, folder)))
    for experiment in plan.skipped:
        if experiment.file:
            say(
                f"Skipped {experiment.name}: name the folder of {experiment.file.name} with --graphs.",
                style="yellow",
            )
