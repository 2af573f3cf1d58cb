"""`graphtide demo`."""

from __future__ import annotations

import contextlib
from typing import Any

from flows.commands.flags import with_flags
from flows.commands.run import run_and_summarise
from flows.config_file import from_values
from flows.flag_groups import RUN
from flows.terminal import say, showing_progress
from tasks.store.workspace import Workspace


@with_flags(*RUN)
def demo(*, flags: dict[str, Any]) -> None:
    """Simulate raw pickups and prices over a planted graph, and find it again. Works offline."""
    shared = from_values({"source": "stocks", "paths": "simulated"}, flags, "command line")

    from flows.launch import orchestrated
    from tasks.simulate.pickups import simulate_pickups
    from tasks.simulate.planted import compare
    from tasks.simulate.stocks import simulate_stocks
    from tasks.store.lock import hold
    from tasks.store.reader import load_run

    workspace = Workspace(shared.out)
    raw = workspace.local / "simulated"
    with hold(workspace, shared.execution.wait_seconds, say), contextlib.ExitStack() as stack:
        with showing_progress():
            stack.enter_context(orchestrated(shared))
        for source, simulate in (("pickups", simulate_pickups), ("stocks", simulate_stocks)):
            planted = simulate(raw / source, shared.seed)
            say(f"Simulated {source}, from the raw files in {raw / source}", style="bold underline")
            values: dict[str, Any] = {"source": source, "paths": [str(path) for path in planted.paths]}
            if planted.zone_file:
                values["pickups"] = {"zone_file": str(planted.zone_file)}
            config = from_values(values, flags | {"out": (workspace.root / source).url}, "command line")
            run = load_run(run_and_summarise(config))
            found = compare(planted, run.edges, run.nodes)
            edges = f"{found.found} of {found.planted} planted edges ({found.share:.0%})"
            communities = f"the communities match with an adjusted Rand index of {found.ari:.2f}"
            say(f"Found {edges} among its {found.planted} heaviest; {communities}.\n", style="bold green")
