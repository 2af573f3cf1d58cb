import json
import shutil

import pytest
from typer.testing import CliRunner

from graphtide.flows.cli.main import app


def changed_copy(run, folder, change):
    shutil.copytree(run.location, folder)
    for name in ("edges", "nodes", "support", "membership"):
        change(name, run.table(name)).to_parquet(folder / f"{name}.parquet")
    return str(folder)


def fewer_edges(name, table):
    return table.iloc[1:] if name == "edges" else table


def other_nodes(name, table):
    return table.assign(**{key: "x" + table[key] for key in ("node", "source", "target") if key in table})


@pytest.mark.parametrize("change", [fewer_edges, other_nodes, lambda name, table: table])
@pytest.mark.parametrize("backwards", [False, True])
def test_runs_in_which_no_node_moved(reference, tmp_path, change, backwards):
    runs = [reference.location, changed_copy(reference, tmp_path / "other", change)][
        :: -1 if backwards else 1
    ]
    text, data = (
        CliRunner().invoke(app, ["diff", *runs, *flag], catch_exceptions=False) for flag in ([], ["--json"])
    )
    found, edges = json.loads(data.stdout), len(reference.edges)
    expected = {fewer_edges: (1, 0) if backwards else (0, 1), other_nodes: (edges, edges)}.get(change, (0, 0))
    assert (found["gained"], found["lost"], found["moved"]) == (*expected, 0)
    assert text.stdout.count("(weight") == min(sum(expected), 30)
