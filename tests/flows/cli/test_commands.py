"""The commands, as a user runs them."""

import hashlib
import json
import re
import shlex
import sys

import pandas as pd
import pyarrow.parquet as pq
import pytest

from graphtide import InputError, load_run
from graphtide.tasks.common.schemas import NODES, PUBLISHED_EDGES
from tests.support import BIN, assert_same_graph, cli, debris, partition, run


def test_a_run_keeps_the_output_contract(prices, reference, tmp_path):
    summary = cli("stocks", prices, "--direct", "--resamples", 4, cwd=tmp_path).stdout
    result, folder = load_run(tmp_path / "data"), tmp_path / "data/latest"
    assert_same_graph(result, reference)
    assert pq.read_schema(folder / "edges.parquet") == PUBLISHED_EDGES.schema
    assert pq.read_schema(folder / "nodes.parquet") == NODES.schema
    for name in ("report.html", "graph.graphml", "windows.parquet", "covariances.parquet", "filter.parquet"):
        assert (folder / name).stat().st_size > 0
    edges = result.edges
    assert ((edges.source < edges.target) & (edges.weight > 0) & edges.stability.between(0, 1)).all()
    strength = dict(result.graph().degree(weight="weight"))
    assert result.nodes.set_index("node").strength.to_dict() == pytest.approx(strength)
    for file, record in zip(sorted(prices.iterdir()), result.manifest["inputs"], strict=True):
        assert record["sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
        rows = len(file.read_text().splitlines()) - 1
        assert record["rows_read"] == record["rows_used"] + sum(record["dropped"].values()) == rows
    assert "from 8 files" in summary
    assert f"Verdict {result.manifest['reliability']['verdict']}" in " ".join(summary.split())
    assert result.location in summary


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_the_order_of_files_rows_and_tickers_does_not_matter(prices, tmp_path, method):
    files = sorted(prices.iterdir())
    rows = pd.concat(
        pd.read_csv(file, dtype=str, keep_default_na=False).assign(Ticker=file.stem) for file in files
    )
    shuffled = rows.sample(frac=1, random_state=0)
    shuffled[:2000].to_csv(tmp_path / "b.csv", index=False)
    shuffled[2000:].to_csv(tmp_path / "a.csv", index=False)
    tickers = {"tickers": [file.stem for file in reversed(files)]}
    one = run("stocks", files, tmp_path / "one", method=method)
    other = run(
        "stocks", [tmp_path / "b.csv", tmp_path / "a.csv"], tmp_path / "other", method=method, stocks=tickers
    )
    assert_same_graph(one, other)
    pd.testing.assert_frame_equal(one.nodes, other.nodes)


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("pickups", "missing.csv", None),
        ("pickups", "empty.csv", ""),
        ("stocks", "empty.csv", ""),
        ("stocks", "columns.csv", "Date,Colour\n2020-01-02,red\n"),
        ("signals", "columns.csv", "process,sample,node,input\na,1,x,0.5\n"),
        ("run", "typo.toml", "source = 'stocks'\npaths = 'x'\nresample = 3"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_publishes_nothing(tmp_path, command, name, content):
    if content is not None:
        (tmp_path / name).write_text(content)
    done = cli(command, name, "--direct", cwd=tmp_path, expect=2)
    assert done.stderr.count("Error:") == 1
    assert name in done.stderr.splitlines()[-1]
    assert not [*tmp_path.glob("data/runs/*"), *tmp_path.glob("data/latest*"), *debris(tmp_path / "data")]


def test_an_output_folder_that_is_a_file_is_bad_input(prices, tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="cannot write here"):
        run("stocks", prices, tmp_path / "out")


@pytest.mark.parametrize(
    "windows", [{}, {"processes": {"a": {"months": [1, 2, 3]}, "b": {"months": [4, 5, 6]}}}]
)
def test_the_recorded_command_repeats_the_run_from_anywhere(prices, tmp_path, monkeypatch, windows):
    monkeypatch.chdir(prices.parent)
    first = run("stocks", prices.name, tmp_path / "it's out", seed=5, last_days=600, windows=windows)
    cli(*shlex.split(first.manifest["command"])[1:], "--direct", cwd=tmp_path)
    again = load_run(tmp_path / "it's out")
    assert again.location != first.location
    assert_same_graph(first, again)


def test_names_stay_text_in_the_terminal(prices, tmp_path):
    names = ["[bold]x[/bold]", "[/nope]", "=1+1", "</script><b>", ":smile:", "NA"]
    table = run("stocks", prices, tmp_path / "source").table("windows")
    table["node"] = table["node"].map(dict(zip(sorted(set(table["node"])), names, strict=False)))
    table.dropna().drop(columns="block").to_parquet(tmp_path / "signals.parquet")
    summary = cli("signals", "signals.parquet", "--direct", "--resamples", 0, cwd=tmp_path).stdout
    assert sorted(load_run(tmp_path / "data").nodes.node) == sorted(names)
    assert all(name in summary for name in names)


def test_control_characters_do_not_reach_the_terminal(tmp_path):
    assert r"a\x1b[2J.csv" in cli("stocks", "a\x1b[2J.csv", cwd=tmp_path, expect=2).stderr


def test_an_ascii_terminal_shows_any_name(tmp_path):
    env = {"PYTHONIOENCODING": "ascii"}
    done = cli("init", "uber-2014", "\u00e9t\u00e9.toml", cwd=tmp_path, env=env, program=[BIN / "graphtide"])
    assert r"\xe9t\xe9.toml" in done.stdout


def test_help_imports_nothing_heavy():
    heavy = "{'prefect', 'cvxpy', 'pandas', 'sklearn'} & set(sys.modules)"
    code = f"import sys, graphtide.flows.cli.main; print({heavy})"
    assert cli("-c", code, program=[sys.executable]).stdout == "set()\n"


def test_diff_agrees_with_what_the_run_recorded(prices, tmp_path):
    first = run("stocks", prices, tmp_path, end="2015-06-30")
    second = run("stocks", prices, tmp_path, start="2016-07-01")
    found = json.loads(cli("diff", first.manifest["run_id"], "latest", "--out", tmp_path, "--json").stdout)
    assert {key: found[key] for key in second.manifest["changes"]} == second.manifest["changes"]
    pairs = [set(zip(result.edges.source, result.edges.target, strict=True)) for result in (first, second)]
    gained = {(row["source"], row["target"]) for row in found["changes"] if row["change"] == "gained"}
    assert gained == pairs[1] - pairs[0]
    assert pairs[0] != pairs[1]
    assert re.search(r"^(Gained|Lost) .* noise\)", cli("diff", first.location, tmp_path).stdout, re.MULTILINE)
    assert "there is no run here" in cli("diff", "nothing", tmp_path, expect=2).stderr


def test_community_ids_follow_the_previous_run(prices, tmp_path):
    first = run("stocks", prices, tmp_path)
    renumbered = first.nodes.assign(community=40 - first.nodes.community)
    renumbered.to_parquet(f"{first.location}/nodes.parquet")
    second = run("stocks", prices, tmp_path)
    assert len(partition(second)) > 1
    assert second.nodes.community.tolist() == renumbered.community.tolist()
