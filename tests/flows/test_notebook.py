"""The library as an analyst uses it."""

import html
import pickle
import re
import shutil
import tempfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

import graphtide
from tests.support import ROOT, run

CHAIN = ["oak", "elm", "<b>fir</b>", "ash", "yew", "bay"]


@pytest.fixture(scope="module")
def frame():
    """A simulated chain with an unnamed index of times. The last link is negative."""
    values = np.random.default_rng(0).normal(size=(600, len(CHAIN)))
    for node, slope in enumerate([0.7, 0.7, 0.7, 0.7, -0.7], 1):
        values[:, node] += slope * values[:, node - 1]
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=600, freq="h"), CHAIN)


@pytest.fixture(scope="module")
def analysed(frame):
    return graphtide.analyse(frame, resamples=0)


def test_a_frame_is_analysed_as_it_is_and_nothing_is_left(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    found = pickle.loads(pickle.dumps(graphtide.analyse(frame, step="2h", resamples=0)))
    assert list(tmp_path.iterdir()) == []
    assert found.manifest["data"]["cleaning"]["step_seconds"] == 7200
    assert found.table("anomalies").empty and found.table("absent") is None
    assert "graphtide.analyse(table, " in found.manifest["command"]


def test_the_adjacency_matrix_follows_the_nodes(analysed):
    matrix = analysed.adjacency()
    assert list(matrix.index) == list(matrix.columns) == list(analysed.nodes["node"])
    assert np.array_equal(matrix, matrix.T) and (matrix >= 0).all(axis=None)
    assert [matrix.loc[edge.source, edge.target] for edge in analysed.edges.itertuples()] == list(
        analysed.edges["weight"]
    )
    signed = analysed.adjacency(signed=True)
    assert signed.loc["yew", "bay"] < 0 < signed.loc["oak", "elm"]


def test_jupyter_gets_the_report_in_a_sandbox(analysed):
    (page,) = re.fullmatch(
        r'<iframe [^<>]*sandbox="allow-scripts"[^<>]*srcdoc="([^"<>]*)"></iframe>', analysed._repr_html_()
    ).groups()
    assert html.unescape(page) == analysed.report()
    assert re.fullmatch(r"<Run \S+: 6 nodes, \d+ edges, verdict strong>", repr(analysed))


def test_a_misspelt_keyword_is_named(frame):
    with pytest.raises(graphtide.InputError, match=r"`stepp` is not a setting\. Did you mean `step`"):
        graphtide.analyse(frame, stepp="1h")


def test_a_run_says_whether_it_is_new(prices, tmp_path):
    assert [run("stocks", prices, tmp_path, skip_unchanged=True).status for _ in range(2)] == [
        "published",
        "unchanged",
    ]
    assert graphtide.load_run(tmp_path).status is None


def test_the_run_as_of_a_day_has_no_later_data(frame, tmp_path):
    for end in ("2024-01-15", "2024-01-25", "2024-01-10"):
        graphtide.analyse(frame, out=tmp_path, end=end, resamples=0)

    def last(day):
        return graphtide.load_run(tmp_path, as_of=day).manifest["data"]["last"]

    assert last("2024-01-14") == "2024-01-10"
    assert last(date(2024, 1, 15)) == last(pd.Timestamp("2024-01-24 18:00")) == "2024-01-15"
    assert last("2030-01-01") == "2024-01-25"
    with pytest.raises(graphtide.InputError, match="earliest ends on 2024-01-10"):
        last("2024-01-09")
    with pytest.raises(graphtide.InputError, match="YYYY-MM-DD"):
        last("June")


def test_a_backfills_windows_answer_for_earlier_days(site, command):
    assert command("backfill", "job.toml", "--direct", "--window-days", 200, "--step-days", 150).code == 0
    assert graphtide.load_run("out", as_of="2015-12-30").manifest["data"]["last"] == "2015-08-03"
    assert graphtide.load_run("out", as_of="2015-12-31").location == graphtide.load_run("out").location


@pytest.mark.slow
def test_the_example_notebook_runs(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(shutil.copy(ROOT / "docs/notebook.ipynb", tmp_path), as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("<iframe" in data.get("text/html", "") for data in shown)
    assert [file.name for file in tmp_path.iterdir()] == ["notebook.ipynb"]
