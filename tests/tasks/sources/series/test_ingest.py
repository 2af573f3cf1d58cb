import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.sources.series import tables
from graphtide.tasks.sources.series.tables import grid_of

VALUES = np.random.default_rng(0).normal(20, 3, (40, 3)).round(2)
TIMES = pd.date_range("2024-03-01", periods=40, freq="h")
NODES = pd.DataFrame(VALUES, columns=["a", "b", "c"])
WIDE = pd.concat([pd.Series(TIMES, name="time"), NODES], axis=1)
LONG = WIDE.melt("time", var_name="node")
MONTHS = pd.period_range("2019-11", periods=40, freq="M")


def assert_whole(product, nodes=("a", "b", "c"), step="1 hour"):
    grid = grid_of(product)
    assert (grid.nodes, str(product.record.step)) == (list(nodes), step)
    np.testing.assert_allclose(grid.values, VALUES)
    assert (np.diff(grid.steps) == 1).all()


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("wide.csv", WIDE),
        ("wide.parquet", WIDE[::-1]),
        ("wide.xlsx", WIDE),
        ("extras.csv", WIDE.assign(status="ok", hour=TIMES.hour, total=VALUES.sum(axis=1))),
        ("one-site.csv", WIDE.assign(site="depot")),
        ("epoch.csv", WIDE.assign(time=TIMES.as_unit("s").astype("int64"))),
        ("long.csv", LONG),
        ("shuffled.parquet", LONG.sample(frac=1, random_state=0)),
        ("nixtla.csv", LONG.set_axis(["ds", "unique_id", "y"], axis=1)),
        ("unknown-names.csv", LONG.set_axis(["wann", "wo", "wieviel"], axis=1)),
        ("stations.csv", LONG.rename(columns={"value": "TMAX"}).assign(No=range(120), ELEVATION=12.5)),
        ("with-places.csv", LONG.rename(columns={"value": "speed"}).assign(lat=1.5, lon=2.5, unit="km/h")),
    ],
)
def test_wide_and_long_tables_give_the_same_grid(write_file, read_series, name, table):
    assert_whole(read_series(write_file(name, table)))


@pytest.mark.parametrize(
    ("clock", "step", "first"),
    [
        ({"step": range(20_000, 20_040)}, "1 step", None),
        ({"time": range(40)}, "1 step", None),
        ({"time": range(30_000, 30_040)}, "1 step", None),
        ({"date": range(45_292, 45_332)}, "1 day", "2024-01-01"),
        ({"t": np.arange(40) * 0.72}, "0.72 steps", None),
        ({"k": range(0, 200, 5)}, "5 steps", None),
        ({"year": range(1980, 2020)}, "1 year", "1980-01-01"),
        ({"year": range(1680, 1720)}, "1 step", None),
        ({}, "1 step", None),
        ({"month": MONTHS.astype(str)}, "1 month", "2019-11-01"),
        ({"period": MONTHS.strftime("%Y%m")}, "1 month", "2019-11-01"),
        ({"date": MONTHS.strftime("%b %Y")}, "1 month", "2019-11-01"),
        ({"year": MONTHS.year, "month": MONTHS.month}, "1 month", "2019-11-01"),
        ({"quarter": pd.period_range("2010Q2", periods=40, freq="Q").astype(str)}, "3 months", "2010-04-01"),
        ({"date": pd.date_range("2020-01-31", periods=40, freq="ME")}, "1 month", "2020-01-31"),
        ({"date": pd.date_range("1980", periods=40, freq="YS")}, "1 year", "1980-01-01"),
        ({"date": pd.bdate_range("2024-01-01", periods=40)}, "1 day", "2024-01-01"),
        ({"time": pd.date_range("2024-01-01", periods=40, freq="s")}, "1 second", "2024-01-01"),
    ],
)
def test_times_months_and_plain_steps_are_told_apart(write_file, read_series, clock, step, first):
    product = read_series(write_file("a.csv", pd.concat([pd.DataFrame(clock), NODES], axis=1)))
    assert_whole(product, step=step)
    assert product.record.first == first


def test_numbered_nodes_are_found_under_any_name(write_file, read_series):
    table = LONG.assign(node=LONG.node.map({"a": 7, "b": 8, "c": 9})).set_axis(["time", "loop", "v"], axis=1)
    assert_whole(read_series(write_file("a.csv", table)), "789")


def test_values_of_0_and_1_are_not_taken_for_the_nodes(write_file, read_series):
    table = pd.DataFrame({"time": LONG.time, "on": (LONG.value > 20) * 1, "pump": LONG.node.map(ord)})
    assert grid_of(read_series(write_file("a.csv", table))).nodes == ["97", "98", "99"]


def test_the_value_column_can_be_named(write_file, read_series):
    table = LONG.rename(columns={"value": "heat"}).assign(wind=0.5)
    assert_whole(read_series(write_file("a.csv", table), value_column="heat"))


def test_a_node_may_take_two_columns_to_name(write_file, read_series):
    table = LONG.assign(
        host=LONG.node.map({"a": "x", "b": "x", "c": "y"}), metric=LONG.node.replace("c", "a")
    )
    assert_whole(read_series(write_file("a.csv", table.drop(columns="node"))), ["x / a", "x / b", "y / a"])


def test_files_of_one_column_each_are_named_after_the_file(write_file, read_series):
    files = [write_file(f"{name}.csv", WIDE[["time"]].assign(level=WIDE[name])) for name in "cab"]
    assert_whole(read_series(*files))


def test_lists_of_links_and_places_beside_the_series_are_skipped(write_file, read_series):
    links, places = (
        write_file("links.csv", "source,target\n1,2\n2,3\n"),
        write_file("p.csv", "node,lat,lon\n1,2,3\n"),
    )
    product = read_series(write_file("a.csv", WIDE), links, places)
    assert_whole(product)
    assert sum("skipped" in warning for warning in product.warnings) == 2


def test_cells_and_rows_that_cannot_be_read_are_counted(write_file, read_series):
    rows = [
        "time;a;b",
        "2024-01-01;1,5;NA",
        "2024-01-02;ERR;2,5",
        "2024-01-04;;",
        "soon;1;1",
        "2024-01-03;3;4",
    ]
    product = read_series(write_file("a.csv", rows))
    np.testing.assert_array_equal(grid_of(product).values, [[1.5, np.nan], [np.nan, 2.5], [3, 4]])
    assert product.record.inputs[0]["dropped"] == {"no readable time": 1, "no value": 1}
    assert "a.csv: took as missing 1 cell without a number, in a." in product.warnings


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG.rename(columns={"value": "heat"}).assign(wind=LONG.value / 3), "one of: heat, wind"),
        (WIDE.set_axis(["time", "a", "b", "a"], axis=1), "several columns are named 'a'"),
        (LONG[["time", "node"]], "no column of numbers"),
        (LONG[["node", "value"]], "no column of times or steps"),
        (WIDE.assign(time="whenever"), "no readable time"),
    ],
)
def test_an_unclear_table_is_refused_with_a_way_out(write_file, read_series, table, message):
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        read_series(write_file("a.csv", table))


def test_the_limit_on_readings_is_named(write_file, read_series, monkeypatch):
    monkeypatch.setattr(tables, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="120 readings, and the limit is 100"):
        read_series(write_file("a.csv", WIDE))


def test_a_numeric_id_names_the_nodes_beside_text_that_does_not(write_file, read_series):
    gauges = LONG.assign(agency="USGS", site_no=LONG.node.map({"a": 1, "b": 2, "c": 3})).drop(columns="node")
    assert_whole(read_series(write_file("gauges.csv", gauges)), nodes=("1", "2", "3"))


@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%m/%d/%y"])
def test_a_column_for_each_time_is_read_as_transposed(write_file, read_series, pattern):
    days = pd.date_range("2024-03-01", periods=40).strftime(pattern)
    product = read_series(write_file("a.csv", NODES.set_axis(days).T.reset_index(names="region")))
    assert_whole(product, step="1 day")
