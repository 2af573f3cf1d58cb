"""A schedule on simulated sensors, refresh by refresh: what it sends, and where else the same facts stand."""

import json

import numpy as np
import pandas as pd
import pytest

from graphtide import load_run
from tests.support import ROOT

NAMES = [f"gauge-{letter}" for letter in "abcdefghijkl"]
JOB = "source = 'series'\npaths = 'feed.csv'\nout = 'out'\nresamples = 0\n"
DAYS = pd.date_range("2020-01-01", periods=700, name="time")


def chains(seed=0):
    """Three chains of four gauges, each of which passes most of its reading on."""
    values = np.random.default_rng(seed).normal(size=(len(DAYS), len(NAMES)))
    for node in range(len(NAMES)):
        if node % 4:
            values[:, node] = 0.8 * values[:, node - 1] + 0.6 * values[:, node]
    return pd.DataFrame(values, DAYS, NAMES)


@pytest.fixture
def refresh(tmp_path, webhook, command, monkeypatch):
    """Deliver a table, run the schedule, and return what `--json` printed and the messages sent."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.toml").write_text(f"{JOB}last_days = 500\nnotify = '{webhook.url}'")

    def call(table, *flags):
        table.to_csv(tmp_path / "feed.csv")
        webhook.posts.clear()
        done = command("run", "job.toml", "--direct", "--json", *flags)
        call.terminal = done.stderr
        return json.loads(done.stdout), [post.body for post in webhook.posts]

    return call


def test_an_anomaly_is_told_once_and_stands_everywhere_under_one_id(refresh):
    table = chains()
    table.iloc[580:, 5] += 2
    assert refresh(table[:570])[1] == []
    assert load_run("out").table("anomalies").empty

    printed, (message,) = refresh(table[:630])
    (anomaly,) = printed["anomalies"]
    assert (anomaly["node"], anomaly["new"], printed["period"]["end"]) == ("gauge-f", True, "2021-09-21")
    assert message["title"] == "graphtide job: published, anomaly at gauge-f"
    assert anomaly["start"][:10] in message["message"]
    assert message["message"].endswith(f"Report: {printed['run']}/report.html")
    assert "New anomaly" in refresh.terminal

    # The scan misses it for one refresh.
    assert refresh(chains()[:640])[0]["anomalies"] == []
    printed, messages = refresh(table[:660])
    assert (messages, [(each["id"], each["new"]) for each in printed["anomalies"]]) == (
        [],
        [(anomaly["id"], False)],
    )
    result = load_run("out")
    pd.testing.assert_frame_equal(result.anomalies, result.table("anomalies"), check_dtype=False)
    rows = pd.read_parquet("out/tables/anomalies")
    assert list(zip(rows["id"], rows["new"], strict=True)) == [(anomaly["id"], True), (anomaly["id"], False)]
    assert pd.read_parquet("out/tables/runs")["new_anomalies"].tolist() == [0, 1, 0, 0]


def test_exchanged_names_and_a_falling_verdict_are_told(refresh, command):
    table = chains()
    refresh(table[:600])
    printed, messages = refresh(table[:607])
    assert (printed["changes"]["notable"], messages) == (False, [])

    printed, (message,) = refresh(table[:614].rename(columns={"gauge-b": "gauge-k", "gauge-k": "gauge-b"}))
    assert {"gauge-b", "gauge-k"} <= set(printed["changes"]["nodes"])
    assert "edges changed" in message["title"]
    assert "gauge-a - gauge-k" in message["message"]
    compared = command("diff", printed["changes"]["previous"], "out", "--out", "out", "--json")
    assert json.loads(compared.stdout)["nodes"] == printed["changes"]["nodes"]

    noise = pd.DataFrame(np.random.default_rng(1).normal(size=table.shape), DAYS, NAMES)
    printed, (message,) = refresh(noise[:621])
    assert (printed["changes"]["previous_verdict"], printed["verdict"]) == ("strong", "none")
    assert "The verdict fell from strong to none." in message["message"]


def test_a_dead_node_sends_one_message_in_all(refresh):
    table = chains()
    table.iloc[603:, 5] = np.nan
    refresh(table[:600], "--require-complete")
    blocked = [refresh(table[:days], "--require-complete") for days in (630, 637, 644)]
    assert [(printed["status"], len(sent)) for printed, sent in blocked] == [
        ("gate_failed", n) for n in (1, 0, 0)
    ]
    (finding,) = blocked[0][0]["findings"]
    assert finding["id"] in blocked[0][1][0]["message"]

    for days in (651, 658):
        printed, sent = refresh(table[:days], "--require-complete", "--accept", finding["id"])
        assert (printed["status"], printed["period"]["end"], sent) == (
            "published",
            str(DAYS[days - 1].date()),
            [],
        )
    columns = ["id", "accepted", "new"]
    assert load_run("out").findings[columns].to_numpy().tolist() == [[finding["id"], True, False]]
    assert pd.read_parquet("out/tables/findings")["nodes"].map(list).tolist() == [["gauge-f"]] * 2


def test_without_a_gate_a_finding_is_told_once(refresh):
    table = chains()
    table.iloc[603:, 5] = np.nan
    assert [len(refresh(table[:days])[1]) for days in (600, 630, 637)] == [0, 1, 0]


def test_a_backfill_follows_an_anomaly_through_its_windows(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = chains()
    table.iloc[610:, 5] += 2
    table.to_csv("feed.csv")
    (tmp_path / "job.toml").write_text(JOB)
    done = command("backfill", "job.toml", "--direct", "--json", "--window-days", 600, "--step-days", 50)
    (anomaly,) = json.loads(done.stdout)["anomalies"]
    history = pd.read_parquet("out/backfills/latest/history.parquet")
    rows, runs = history[history["kind"] == "anomaly"], history["run"].unique().tolist()
    assert rows[["run", "node", "anomaly"]].to_numpy().tolist() == [
        [name, "gauge-f", anomaly["id"]] for name in runs[1:]
    ]
    distinct = pd.read_parquet("out/backfills/latest/anomalies.parquet")
    assert distinct[["id", "first_run", "last_run"]].to_numpy().tolist() == [[anomaly["id"], *runs[1:]]]


def test_a_run_of_the_first_release_has_empty_frames(reference):
    old = load_run(ROOT / "tests/fixtures/format-1")
    assert (len(old.anomalies), len(old.findings)) == (0, 0)
    assert list(old.anomalies) == list(reference.table("anomalies"))
    assert list(old.findings) == list(reference.findings)
