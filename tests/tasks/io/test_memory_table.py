"""`graphtide.run(config, data=table)`."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import graphtide
from graphtide.tasks.io.memory_table import MemoryTable
from tests.support import assert_same_graph, computed, debris, run


@pytest.fixture(scope="module")
def quotes(prices):
    """The files of `prices` as one long table."""
    files = sorted(prices.glob("*.csv"))
    tables = [pd.read_csv(file, parse_dates=["Date"]) for file in files]
    return pd.concat([table.assign(Ticker=file.stem) for table, file in zip(tables, files, strict=True)])


def run_table(data, out, source="stocks", **settings):
    config = {"source": source, "out": str(out), "resamples": 4, "execution": {"direct": True}}
    return graphtide.run(config | settings, data=data)


FORMS = {
    "pandas": lambda frame: frame,
    "named index": lambda frame: frame.set_index(["Date", "Ticker"]),
    "index and column": lambda frame: frame.set_index("Date", drop=False),
    "unnamed dates": lambda frame: frame.set_index("Date").rename_axis(None),
    "dates as text": lambda frame: frame.astype({"Date": str}).set_index("Date").rename_axis(None),
    "periods": lambda frame: frame.set_index("Date").to_period("D"),
    "two header rows": lambda frame: frame.pivot(index="Date", columns="Ticker"),
    "categories": lambda frame: frame.astype({"Ticker": "category"}),
    "mixed column": lambda frame: frame.assign(Note=[1, "a", *[None] * (len(frame) - 2)]),
    "bins": lambda frame: frame.assign(Band=pd.cut(frame["Open"], 3)),
    "Int128": lambda frame: pl.from_pandas(frame).with_columns(pl.col("Volume").cast(pl.Int128)),
    "midnight in Tokyo": lambda frame: frame.assign(Date=frame["Date"].dt.tz_localize("Asia/Tokyo")),
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


@pytest.fixture(scope="module")
def shared_out(tmp_path_factory):
    return tmp_path_factory.mktemp("out")


@pytest.mark.parametrize("form", FORMS)
def test_a_table_gives_the_graph_of_its_files(form, quotes, reference, shared_out):
    assert_same_graph(run_table(FORMS[form](quotes), shared_out), reference)


def test_pickups_come_from_a_table_too(city, tmp_path):
    files = city(2).paths
    trips = pd.concat(map(pd.read_csv, files))
    assert_same_graph(run_table(trips, tmp_path / "a", "pickups"), run("pickups", files, tmp_path / "b"))


@pytest.mark.parametrize(
    ("zone", "form"),
    [
        ("Asia/Tokyo", lambda frame: frame),
        ("Asia/Tokyo", lambda frame: pl.from_pandas(frame.reset_index())),
        ("+09:00", lambda frame: pa.Table.from_pandas(frame)),
    ],
    ids=["pandas", "polars", "arrow"],
)
def test_a_daily_series_keeps_the_days_of_its_time_zone(zone, form, tmp_path):
    days = pd.date_range("2024-01-01", "2024-06-30", tz=zone, name="time")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(days), 4)), days, list("abcd"))
    data = run_table(form(frame), tmp_path, "series", resamples=0).manifest["data"]
    assert (data["first"][:10], data["last"][:10]) == ("2024-01-01", "2024-06-30")


@pytest.mark.parametrize(
    ("data", "stored"),
    [
        (pd.DataFrame({"x": pd.cut([1, 7, np.nan], [0, 5, 10])}), ["(0, 5]", "(5, 10]", None]),
        (pd.DataFrame({"x": pd.interval_range(0, 1)}), ["(0, 1]"]),
        (pd.DataFrame({"x": pd.Categorical([1, "a", None])}), ["1", "a", None]),
        (
            pd.DataFrame({"x": pd.Categorical(pd.period_range("2024-03", periods=1, freq="M"))}),
            [pd.Timestamp("2024-03-01")],
        ),
        (pd.DataFrame({"x": [1j]}), ["1j"]),
        (pd.DataFrame({"x": [{}]}), ["{}"]),
        (pd.DataFrame({"x": np.array([3], "timedelta64[s]")}), [3]),
        (pl.DataFrame({"x": [1, None]}, {"x": pl.Int128}), [1, None]),
        (pl.DataFrame({"x": [2**100, None]}, {"x": pl.Int128}), [str(2**100), None]),
        (pl.DataFrame({"x": [[1]]}, {"x": pl.List(pl.Int128)}), [[1]]),
        (pl.DataFrame({"x": [Path("a")]}, {"x": pl.Object}), ["a"]),
        (pa.table({"x": pa.array(["a"], pa.string_view()).dictionary_encode()}), ["a"]),
    ],
)
def test_a_column_of_any_type_keeps_its_values(data, stored, tmp_path):
    assert pq.read_table(MemoryTable(data).write(tmp_path))["x"].to_pylist() == stored


def test_the_cache_goes_by_content(quotes, tmp_path):
    before = quotes.copy()
    first = run_table(quotes, tmp_path)
    pd.testing.assert_frame_equal(quotes, before)
    chunked = pa.Table.from_batches(FORMS["arrow"](quotes).to_batches(100))
    for same in (before, chunked, pl.from_pandas(quotes)):
        assert computed(run_table(same, tmp_path)) == []
    before.iloc[5, before.columns.get_loc("Open")] *= 1.001
    changed = run_table(before, tmp_path)
    assert "ingest" in computed(changed)
    assert changed.manifest["inputs"][0]["sha256"] != first.manifest["inputs"][0]["sha256"]


def test_the_run_says_that_it_read_a_table_and_keeps_no_copy(quotes, tmp_path):
    result = run_table(quotes, tmp_path, paths="replaced.csv", download={"dataset": "top-firms"})
    (read,) = result.manifest["inputs"]
    assert (read["path"], read["rows_read"]) == ("<table in memory>", len(quotes))
    saved = Path(result.location) / "config.toml"
    assert result.manifest["command"] == f"graphtide.run({str(saved)!r}, data=table)"
    assert tomllib.loads(saved.read_text()) == {"source": "stocks", "out": str(tmp_path), "resamples": 4}
    assert "table.parquet" not in str(result.manifest)
    assert [*debris(tmp_path), *tmp_path.rglob("table.parquet")] == []
    with pytest.raises(graphtide.InputError, match="nothing to read"):
        graphtide.run(saved)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("prices.csv", "not str"),
        (pd.Series([1.0]), "not Series"),
        (pa.chunked_array([[1.0]]), "not a table"),
        (pd.DataFrame(), "<table in memory>: it is empty"),
        (pd.DataFrame({"colour": ["red"], "size": [1]}), "<table in memory>"),
    ],
)
def test_bad_data_is_explained_and_leaves_nothing(data, message, tmp_path):
    with pytest.raises(graphtide.InputError, match=message):
        run_table(data, tmp_path)
    assert [*debris(tmp_path), *tmp_path.rglob("table.parquet")] == []
