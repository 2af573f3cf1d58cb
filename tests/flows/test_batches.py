"""A feed of one small file a day: few tasks and few cache entries, and the same graph as from one file."""

import shutil
import time

import pandas as pd
import pytest

from graphtide.flows import batches
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks import ingest
from graphtide.tasks.io.store import inputs
from tests.support import assert_same_graph, computed, run


@pytest.fixture(scope="module")
def days(prices):
    rows = pd.concat(pd.read_csv(file).assign(Ticker=file.stem) for file in prices.iterdir())
    return [day for _, day in rows.dropna().groupby("Date")][:150]


@pytest.fixture
def feed(days, tmp_path):
    """Deliver these days, and run."""
    (folder := tmp_path / "feed").mkdir()

    def deliver(chosen, out="out", **settings):
        for day in days[chosen]:
            day.to_csv(folder / f"{day['Date'].iloc[0]}.csv", index=False)
        return run("stocks", folder, tmp_path / out, resamples=0, **settings)

    return deliver


@pytest.fixture
def tasks(monkeypatch):
    """The name of the stage of each task that is fanned out."""
    names, fan_out = [], Runner.map
    monkeypatch.setattr(
        Runner,
        "map",
        lambda self, stage, calls: names.extend([stage.__name__] * len(calls)) or fan_out(self, stage, calls),
    )
    return names


def packs(result):
    return {stage["key"] for stage in result.manifest["stages"] if stage["name"] == "ingest"}


def test_daily_files_give_the_graph_of_one_file_and_keep_their_accounts(feed, days, tmp_path, tasks):
    daily = feed(slice(None), execution={"workers": 2})
    assert tasks.count("ingest_batch") == 2 and "ingest" not in tasks
    assert [file["rows_read"] for file in daily.manifest["inputs"]] == [len(day) for day in days]
    assert len(list((tmp_path / "out/cache").rglob("*"))) < 100
    pd.concat(days).to_csv(tmp_path / "whole.csv", index=False)
    assert_same_graph(daily, run("stocks", tmp_path / "whole.csv", tmp_path / "whole", resamples=0))


def test_each_new_day_is_read_alone_and_joins_a_pack(feed, monkeypatch):
    monkeypatch.setattr(batches, "_PACK_FILES", 40)
    before = packs(feed(slice(140)))
    for day in range(140, 144):
        refreshed = feed(slice(day, day + 1))
        assert computed(refreshed).count("ingest") == 1
    assert len(packs(refreshed)) <= len(before) + 1
    assert len(packs(refreshed) & before) >= len(before) - 1
    assert_same_graph(refreshed, feed(slice(0), out="scratch"))


def test_what_is_cached_gets_no_task(feed, prices, tmp_path, tasks):
    for _ in range(2):
        tasks.clear()
        feed(slice(100))
        run("stocks", prices, tmp_path / "few", resamples=0)
    assert not {"ingest", "ingest_batch"} & set(tasks)


def test_an_edited_file_and_a_lost_pack_are_read_again(feed, tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "_SETTLED_SECONDS", -1)
    first = feed(slice(100), execution={"workers": 2})
    file = sorted((tmp_path / "feed").iterdir())[50]
    time.sleep(0.02)
    pd.read_csv(file)[1:].to_csv(file, index=False)
    edited = feed(slice(0))
    assert computed(edited).count("ingest") == 1
    assert edited.manifest["inputs"][50]["rows_read"] == first.manifest["inputs"][50]["rows_read"] - 1
    shutil.rmtree(tmp_path / "out/cache/ingest")
    assert_same_graph(feed(slice(0)), edited)


def test_a_file_that_changes_while_its_batch_is_read_is_not_cached(feed, tmp_path, monkeypatch):
    read_pack = ingest._read_pack

    def after_an_edit(context, files):
        pd.read_csv(files[0].file.location)[1:].to_csv(files[0].file.location, index=False)
        return read_pack(context, files)

    monkeypatch.setattr(ingest, "_read_pack", after_an_edit)
    with pytest.raises(Exception, match="changed while it was read"):
        feed(slice(100), execution={"retries": 0})
    assert not (tmp_path / "out/cache/ingest").exists()
