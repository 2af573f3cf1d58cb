import pandas as pd
import pyarrow.parquet as pq
import pytest

from graphtide import InputError, load_run
from graphtide.flows.backfill import rolling_periods
from graphtide.tasks.common.schemas import HISTORY
from tests.support import assert_same_graph, cli, run


def test_backfill_makes_one_graph_for_each_window_and_their_history(prices, tmp_path):
    latest = run("stocks", prices, tmp_path / "data", start="2016-01-01")
    (tmp_path / "c.toml").write_text(f"source = 'stocks'\npaths = '{prices}'\nresamples = 4")
    summary = cli("backfill", "c.toml", "--direct", "--step-days", 150, cwd=tmp_path).stdout
    assert "3 windows of 365 days" in summary
    folder = tmp_path / "data/backfills/latest"
    assert pq.read_schema(folder / "history.parquet") == HISTORY.schema
    history, previous = pd.read_parquet(folder / "history.parquet"), None
    for name, rows in history.groupby("run"):
        window = load_run(folder / "runs" / name)
        assert rows[rows.kind == "edge"].weight.tolist() == window.edges.weight.tolist()
        assert rows[rows.kind == "node"].community.tolist() == window.nodes.community.tolist()
        assert (window.manifest["changes"] or {}).get("previous") == previous
        previous = name
    assert previous == "2016-01-01_2016-12-30"
    assert_same_graph(window, latest)
    assert load_run(tmp_path / "data").location == latest.location
    assert (folder / "report.html").exists()


def test_a_backfill_skips_and_names_a_window_without_data(city, tmp_path):
    paths = city(3).paths
    (tmp_path / "c.toml").write_text(
        f"source = 'pickups'\npaths = ['{paths[0]}', '{paths[2]}']\nresamples = 0"
    )
    done = cli("backfill", "c.toml", "--direct", "--window-days", 28, "--step-days", 31, cwd=tmp_path)
    assert "2015-02-01 to 2015-02-28 was skipped" in done.stdout
    assert "2 windows " in done.stdout


def test_rolling_periods_are_whole_and_end_on_the_last_day():
    first, last = pd.Timestamp("2020-01-01").date(), pd.Timestamp("2020-01-10").date()
    assert [(p.start.day, p.end.day) for p in rolling_periods(first, last, 4, 3)] == [(1, 4), (4, 7), (7, 10)]
    with pytest.raises(InputError, match="shorter than one window"):
        rolling_periods(first, last, 11, 1)
