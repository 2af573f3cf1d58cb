"""`graphtide demo`."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from graphtide.flows.cli import json_output
from graphtide.flows.cli.run import run_and_summarise
from graphtide.flows.config.file import from_values
from graphtide.flows.config.flag_groups import RUN
from graphtide.flows.config.flags import with_flags
from graphtide.flows.config.sources import PLACES_FILES
from graphtide.flows.runtime.terminal import say, showing_progress
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.sources import Source


@with_flags(*RUN)
def demo(*, flags: dict[str, Any]) -> None:
    """Simulate raw meter readings, pickups and prices on known graphs, and find the graphs and a fault."""
    shared = from_values({"source": "stocks", "paths": "simulated"}, flags, "command line")
    if shared.as_json:
        json_output.request()

    from graphtide.flows.launch import orchestrated
    from graphtide.flows.studies.simulate.pickups import simulate_pickups
    from graphtide.flows.studies.simulate.planted import Planted, compare, compare_fault, compare_leads
    from graphtide.flows.studies.simulate.series import simulate_series
    from graphtide.flows.studies.simulate.stocks import simulate_stocks
    from graphtide.tasks.io.store.lock import hold
    from graphtide.tasks.io.store.reader import load_run

    workspace = Workspace(shared.out)
    raw = workspace.local / "simulated"
    with hold(workspace, shared.execution.wait_seconds, say), contextlib.ExitStack() as stack:
        with showing_progress():
            stack.enter_context(orchestrated(shared))
        simulations: dict[Source, Callable[[Path, int], Planted]] = {
            "series": partial(simulate_series, faulty=True),
            "pickups": simulate_pickups,
            "stocks": simulate_stocks,
        }
        for source, simulate in simulations.items():
            planted = simulate(raw / source, shared.seed)
            say(f"Simulated {source}, from the raw files in {raw / source}", style="bold underline")
            values: dict[str, Any] = {"source": source, "paths": [str(path) for path in planted.paths]}
            if planted.zone_file:
                values[source] = {PLACES_FILES[source]: str(planted.zone_file)}
            config = from_values(
                values, flags | {"out": (workspace.root / source).url, "settle_seconds": 0}, "command line"
            )
            run = load_run(run_and_summarise(config))
            found = compare(planted, run.edges, run.nodes)
            edges = f"{found.found} of {found.planted} planted edges ({found.share:.0%})"
            communities = f"the communities match with an adjusted Rand index of {found.ari:.2f}"
            text = f"Found {edges} among its {found.planted} heaviest; {communities}."
            if planted.lags:
                arrows, leaders, lags = compare_leads(planted, run.edges)
                text += (
                    f" Of {arrows} arrows on them, {leaders} name the planted leader, and {lags} its lag too."
                )
            if planted.fault:
                text += f" {compare_fault(planted.fault, run.anomalies)}"
            say(f"{text}\n", style="bold green")
