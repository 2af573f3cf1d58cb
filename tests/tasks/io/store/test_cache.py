"""The cache saves work, and never changes a result."""

import json
import os
import shutil
import time

import pandas as pd
import pytest

from graphtide.tasks.io.store import cache, inputs
from tests.support import assert_same_graph, computed, run


@pytest.fixture
def own_prices(prices, tmp_path):
    return shutil.copytree(prices, tmp_path / "prices")


def test_a_rerun_recomputes_nothing(prices, tmp_path):
    first, second = run("stocks", prices, tmp_path), run("stocks", prices, tmp_path)
    assert len(computed(first)) == len(first.manifest["stages"])
    assert computed(second) == []
    assert second.location != first.location
    assert_same_graph(first, second)
    assert second.changes.empty


def test_a_new_month_ingests_that_file_alone(city, tmp_path):
    run("pickups", city(2).paths, tmp_path / "out")
    planted = city(3)
    refreshed = run("pickups", planted.paths, tmp_path / "out")
    ingested = [s["item"] for s in refreshed.manifest["stages"] if s["name"] == "ingest" and not s["cached"]]
    assert ingested == [str(planted.paths[-1])]
    assert_same_graph(refreshed, run("pickups", planted.paths, tmp_path / "scratch"))


def test_a_changed_setting_reuses_the_stages_before_its_own(prices, tmp_path):
    run("stocks", prices, tmp_path)
    assert computed(run("stocks", prices, tmp_path, resolution=3)) == ["cluster", "assess"]
    assert computed(run("stocks", prices, tmp_path, solver="sdr"))[:2] == ["covariance", "identify"]


def test_changed_code_recomputes_everything(prices, tmp_path, monkeypatch):
    first = run("stocks", prices, tmp_path)
    monkeypatch.setattr(cache, "code_version", lambda: "another")
    assert computed(run("stocks", prices, tmp_path)) == computed(first)


def test_an_edit_that_keeps_size_and_time_is_noticed(own_prices, tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "_SETTLED_SECONDS", -1)
    before = run("stocks", own_prices, tmp_path / "out")
    file = sorted(own_prices.iterdir())[0]
    status, lines = file.stat(), file.read_bytes().splitlines(keepends=True)
    lines[100], lines[200] = lines[100][:10] + lines[200][10:], lines[200][:10] + lines[100][10:]
    time.sleep(0.02)
    file.write_bytes(b"".join(lines))
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert file.stat().st_size == status.st_size

    after = run("stocks", own_prices, tmp_path / "out")
    assert computed(after).count("ingest") == 1
    assert not after.edges.equals(before.edges)
    assert_same_graph(after, run("stocks", own_prices, tmp_path / "scratch"))


def test_a_removed_file_is_noticed(own_prices, tmp_path):
    run("stocks", own_prices, tmp_path / "out")
    file = sorted(own_prices.iterdir())[0]
    file.unlink()
    after = run("stocks", own_prices, tmp_path / "out")
    assert after.manifest["changes"]["nodes_removed"] == [file.stem]
    assert "ingest" not in computed(after)
    assert_same_graph(after, run("stocks", own_prices, tmp_path / "scratch"))


def test_an_edited_zone_file_is_noticed(city, tmp_path):
    planted = city(1)
    settings = {"pickups": {"zone_file": str(planted.zone_file)}}
    label = run("pickups", planted.paths, tmp_path / "out", **settings).nodes["label"][0]
    planted.zone_file.write_text(planted.zone_file.read_text().replace(label, "Renamed"))
    assert "Renamed" in set(run("pickups", planted.paths, tmp_path / "out", **settings).nodes["label"])


def _edit_record(file):
    index = json.loads(file.read_text())
    file.write_text(json.dumps(index | {"record": index["record"] | {"last": "1999-01-01"}}))


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.parquet", lambda file: file.write_bytes(file.read_bytes()[:-20])),
        ("*.parquet", lambda file: pd.read_parquet(file).head(3).to_parquet(file)),
        ("*.parquet", lambda file: file.unlink()),
        ("*.json", lambda file: file.write_bytes(b"\xff\x00")),
        ("*.json", lambda file: file.write_text("[]")),
        ("artifact.json", _edit_record),
    ],
)
def test_a_damaged_artifact_is_rebuilt(prices, reference, tmp_path, pattern, damage):
    first = run("stocks", prices, tmp_path)
    for file in list((tmp_path / "cache").rglob(pattern)):
        damage(file)
    rebuilt = run("stocks", prices, tmp_path)
    assert set(computed(rebuilt)) == set(computed(first))
    assert_same_graph(rebuilt, reference)


def test_a_rolling_window_ends_on_the_newest_day(city, tmp_path):
    run("pickups", city(2).paths, tmp_path / "out", last_days=45)
    paths = city(3).paths
    rolled = run("pickups", paths, tmp_path / "out", last_days=45)
    assert (rolled.manifest["data"]["first"], rolled.manifest["data"]["last"]) == ("2015-02-15", "2015-03-31")
    assert "--start 2015-02-15 --end 2015-03-31" in rolled.manifest["command"]
    assert_same_graph(rolled, run("pickups", paths, tmp_path / "scratch", start="2015-02-15"))
