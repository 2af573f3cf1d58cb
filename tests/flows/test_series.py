"""The series source from end to end, on simulated meters."""

import json
from pathlib import Path

import pandas as pd
import pytest

import graphtide
from graphtide.flows.backfill import run_backfill
from graphtide.flows.cli.score import score
from graphtide.flows.config.file import from_values
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Runner
from graphtide.flows.runtime.summary import summarise
from graphtide.flows.studies.simulate.planted import compare, compare_leads
from graphtide.flows.studies.simulate.series import simulate_series
from graphtide.tasks.common.errors import InputError
from tests.support import assert_same_graph, computed, run


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    return simulate_series(tmp_path_factory.mktemp("meters"), months=2, nodes=12)


@pytest.fixture(scope="module")
def result(planted):
    out = planted.paths[0].parent / "out"
    return run("series", planted.paths, out, series={"positions": str(planted.zone_file)})


def test_the_planted_network_and_its_leaders_are_found(planted, result):
    assert compare(planted, result.edges, result.nodes).share > 0.9
    arrows, leaders, lags = compare_leads(planted, result.edges)
    assert arrows == leaders >= lags >= 8
    assert result.manifest["reliability"]["verdict"] == "strong"
    assert result.nodes["lat"].notna().all()


def test_the_summary_and_the_manifest_say_what_was_done(result):
    cleaning = result.manifest["data"]["cleaning"]
    assert [cycle["name"] for cycle in cleaning["cycles"]] == ["daily", "weekly"]
    assert ("Cleaning", cleaning["summary"]) in summarise(result)
    assert list(result.table("windows")) == ["process", "sample", "block", "node", "input", "output"]


def test_a_long_frame_gives_the_graph_of_the_wide_file(planted, result, tmp_path):
    frame = pd.read_csv(planted.paths[0], parse_dates=["time"]).melt("time")
    config = {"source": "series", "out": str(tmp_path), "resamples": 4, "execution": {"direct": True}}
    assert_same_graph(graphtide.run(config, data=frame), result)


def test_another_cycle_reads_no_file_again(planted, result):
    again = run(
        "series", planted.paths, Path(result.location).parents[1], series={"cycle": "day"}, no_latest=True
    )
    assert "ingest" not in computed(again)
    assert "--cycle day" in again.manifest["command"]


def _hits(planted, result):
    heaviest = result.edges.nlargest(12, "weight")
    return len(planted.edges & set(zip(heaviest["source"], heaviest["target"], strict=True)))


def test_known_links_are_scored_with_their_arrows(planted, result, tmp_path, capsys):
    links = [*planted.lags, ("north-1", "absent")]
    pd.DataFrame(links, columns=["from", "to"]).to_csv(tmp_path / "links.csv", index=False)
    score(result.location, links=tmp_path / "links.csv", as_json=True)
    figures = json.loads(capsys.readouterr().out)
    assert (figures["links"], figures["precision"]) == (12, _hits(planted, result) / 12)
    assert (figures["arrows"], figures["arrows_right"]) == compare_leads(planted, result.edges)[:2]


def test_a_backfill_sizes_its_windows_from_the_data(planted, tmp_path):
    values = {"source": "series", "paths": str(planted.paths[0]), "out": str(tmp_path), "resamples": 0}
    config = from_values(values | {"backfill": {"step_days": 40}, "execution": {"direct": True}}, {}, "test")
    location = run_backfill(config, Runner(config.execution, Progress())).location
    assert sorted(folder.name for folder in Path(location, "runs").iterdir()) == [
        "2024-01-06_2024-01-20",
        "2024-02-15_2024-02-29",
    ]


def test_a_rolling_window_is_refused_for_plain_steps(planted, tmp_path):
    pd.read_csv(planted.paths[0]).drop(columns="time").to_csv(tmp_path / "steps.csv")
    with pytest.raises(InputError, match="last_days and max_age_days do not apply"):
        run("series", tmp_path / "steps.csv", tmp_path / "out", last_days=7)
