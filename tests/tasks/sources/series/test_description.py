"""Saying how a table is read, pinning that, and following the advice of each refusal."""

import re
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.sources.series.tables import grid_of
from tests.support import cli

VALUES = np.random.default_rng(0).normal(20, 3, (48, 4)).round(2)
DAYS = pd.date_range("2024-03-01", periods=48)
WIDE = pd.DataFrame(VALUES, columns=list("abcd")).assign(date=DAYS)[["date", *"abcd"]]
LONG = WIDE.melt("date", var_name="town", value_name="heat")
NESTED = LONG.assign(land=LONG.town.map({"a": "x", "b": "x", "c": "y", "d": "y"}))
FOUR, JOINED = list("abcd"), ["x / a", "x / b", "y / c", "y / d"]
HALVES = LONG.assign(date=DAYS[:2].repeat(24).tolist() * 4, k=list(range(1, 25)) * 8)
STATIONS = {
    f"{n}.csv": WIDE[["date", *pair]].set_axis(["date", "p", "q"], axis=1)
    for n, pair in enumerate(["ab", "cd"])
}


def assert_read(product, nodes=FOUR, values=VALUES):
    assert grid_of(product).nodes == nodes
    np.testing.assert_allclose(grid_of(product).values, values)


@pytest.mark.parametrize(
    ("content", "options", "nodes"),
    [
        (NESTED, {"node_column": "land,town"}, JOINED),
        (NESTED, {"node_column": "town,land"}, FOUR),
        (NESTED, {"node_column": ["town", "land"], "layout": "long"}, ["a / x", "b / x", "c / y", "d / y"]),
        (LONG, {"node_column": "city,town", "value_column": "heat,warmth", "time_column": "day,date"}, FOUR),
        (LONG.assign(copy=LONG.date + pd.Timedelta(days=900)), {"time_column": "date,copy"}, FOUR),
        (
            pd.concat(table.assign(s=name[0]) for name, table in STATIONS.items()),
            {"value_column": "p,q"},
            ["0 / p", "0 / q", "1 / p", "1 / q"],
        ),
        (
            LONG.rename(columns={"town": "town, name"}),
            {"node_column": ["town, name"], "layout": "long"},
            FOUR,
        ),
        (LONG, {"time_column": "@1", "node_column": "@2", "value_column": "@3"}, FOUR),
        (WIDE.assign(e_x=1.5, f_X=2.5), {"ignore_columns": "*_x"}, FOUR),
        (WIDE.assign(e=1.5), {"columns": ["[a-c]", "d"]}, FOUR),
        (WIDE.rename(columns={"d": "total"}), {"columns": "*"}, [*"abc", "total"]),
        ("date,x,y,z,w\n\n" + WIDE.to_csv(index=False), {"skip_rows": 2}, FOUR),
        (WIDE.to_csv(index=False).replace("d\n", "d\n,10,20,30,40\n", 1), {"header_rows": 2}, FOUR),
        (WIDE.to_csv(index=False, header=False), {"header_rows": 0}, list("2345")),
        (WIDE[FOUR].T.add_prefix("d_").reset_index(names="item"), {"layout": "transposed"}, FOUR),
    ],
)
def test_the_options_say_how_a_table_is_read(write_file, read_series, content, options, nodes):
    product = read_series(write_file("a.csv", content), **options)
    assert_read(product, nodes)
    assert not product.record.inputs[0]["dropped"]


@pytest.mark.parametrize(
    ("parts", "frequency"),
    [
        ("%Y|%m", "MS"),
        ("%G|%V", "W-MON"),
        ("%Y|%j", "5D"),
        ("%Y|%m|%d|%H|%M", "30min"),
        ("%Y-%m-%d|%H|%M", "20min"),
    ],
)
def test_the_parts_of_a_time_need_no_known_names(write_file, read_series, parts, frequency):
    times = pd.date_range("2024-01-01", periods=48, freq=frequency)
    columns = {f"k{n}": times.strftime(part) for n, part in enumerate(parts.split("|"))}
    product = read_series(write_file("a.csv", WIDE[FOUR].assign(**columns)), time_column=list(columns))
    assert_read(product)
    np.testing.assert_array_equal(grid_of(product).times, times)


def test_value_columns_are_alternatives_if_some_file_has_only_one(write_file, read_series):
    early, late = LONG[LONG.date < DAYS[9]], LONG[LONG.date >= DAYS[9]].rename(columns={"heat": "old"})
    paths = write_file("1.csv", early.assign(old=0.5)), write_file("2.csv", late)
    assert_read(read_series(*paths, value_column="heat,old"))


def test_what_inspect_prints_can_be_pasted(write_file, read_series):
    path = write_file(
        "a.csv", LONG.rename(columns={"heat": 'heat "°C"'}).to_csv(sep=";", decimal=",", index=False)
    )
    printed = cli("inspect", path, "--kind", "series").stdout
    pasted = tomllib.loads(printed[printed.index("# To pin") :])["read"]
    assert pasted == {
        "layout": "long",
        "time_column": "date",
        "node_column": "town",
        "value_column": 'heat "°C"',
        "decimal": "comma",
    }
    assert_read(read_series(path, **pasted))


@pytest.mark.parametrize(
    ("first", "later", "message"),
    [
        (LONG, LONG.rename(columns={"heat": "value"}), "no column 'heat' .--value-column."),
        (LONG, LONG.drop(columns="date"), "no column 'date' .--time-column."),
        (LONG, WIDE, "description of a long table: it has no column 'town'"),
        (LONG, LONG.assign(heat="broken"), "most cells hold no number"),
        (
            LONG,
            pd.concat([LONG.assign(kind="low"), LONG.assign(kind="high", heat=LONG.heat + 1)]),
            "'kind' tells the rows apart",
        ),
        (WIDE, WIDE.rename(columns={"date": "day"}), "no column 'date'"),
        (WIDE, LONG, "wide table.*'town' tells the rows apart"),
    ],
)
def test_a_file_that_stops_fitting_a_pinned_description_fails(write_file, read_series, first, later, message):
    path = write_file("1.csv", first)
    pin = read_series(path).record.inputs[0]["read"]
    later = later.assign(**{name: later[name] + pd.Timedelta(days=48) for name in later if name == "date"})
    with pytest.raises(InputError, match=f"^2.csv: .*{message}"):
        read_series(path, write_file("2.csv", later), step="1d", **pin)


def test_a_pinned_description_still_skips_a_list_of_places(write_file, read_series):
    paths = write_file("1.csv", LONG), write_file("places.csv", "town,lat,lon\na,1.5,2.5\n")
    assert_read(read_series(*paths, **read_series(*paths).record.inputs[0]["read"]))


def test_a_list_of_things_with_their_years_or_stamps_is_no_series(write_file, read_series):
    things = "town,height,{}\na,1.5,{}\nb,2.5,{}\nc,3.5,{}\n"
    built = write_file("built.csv", things.format("built_year", 1990, 1950, 1990))
    stamped = write_file("stamped.csv", things.format("updated", *["2024-03-01 10:00"] * 3))
    assert_read(read_series(write_file("1.csv", LONG), built, stamped))


TWICE = pd.concat([WIDE.assign(**(WIDE[FOUR] + shift)) for shift in (-1, 1)])
AMBIGUOUS = WIDE[:9].assign(date=DAYS[:9].strftime("%d/%m/%Y"))


@pytest.mark.parametrize(
    ("files", "given", "advice", "nodes"),
    [
        (NESTED, {"node_column": "land"}, "node-column", JOINED),
        (
            {f"{n}.csv": own for n, own in NESTED.groupby("town")},
            {"node_column": "land"},
            "node-column",
            JOINED,
        ),
        (LONG, {"layout": "wide"}, "node-column", FOUR),
        (HALVES, {"value_column": "heat"}, "time-column", FOUR),
        (STATIONS, {}, "node-column", ["0 / p", "0 / q", "1 / p", "1 / q"]),
        (TWICE, {}, "step", FOUR),
        (LONG.assign(wind=LONG.heat / 3), {}, "value-column one of:", FOUR),
        (pd.concat([WIDE, WIDE.a / 3], axis=1), {}, "ignore-columns", FOUR),
        (WIDE.to_csv(index=False, header=False), {}, "header-rows", list("2345")),
        (WIDE[FOUR].T.add_prefix("d_").reset_index(names="item"), {}, "layout", FOUR),
        (AMBIGUOUS, {}, "date-format", FOUR),
    ],
)
def test_following_a_refusals_advice_gives_the_right_result(
    write_file, read_series, files, given, advice, nodes
):
    paths = [write_file(*file) for file in (files if isinstance(files, dict) else {"a.csv": files}).items()]
    with pytest.raises(InputError) as refusal:
        read_series(*paths, **given)
    assert ("--step" in str(refusal.value)) == (advice == "step")
    value = shlex.split(re.findall(rf"--{advice} (\S+)", str(refusal.value))[0])[0].rstrip(".,")
    product = read_series(*paths, **given | {advice.split()[0].replace("-", "_"): value})
    assert_read(product, nodes, VALUES[:9] if files is AMBIGUOUS else VALUES)


def test_a_step_does_not_average_the_files_of_several_towns(write_file, read_series):
    paths = [
        write_file(f"{n}.csv", own[["date", "heat", "land", "town"]]) for n, own in NESTED.groupby("town")
    ]
    assert_read(read_series(*paths, step="1d"))


def test_stations_with_their_own_times_are_told_apart_by_their_column(write_file, read_series):
    paths = [
        write_file(name, table.assign(station=f"s{n}", date=table.date + pd.Timedelta(minutes=n)))
        for n, (name, table) in enumerate(STATIONS.items())
    ]
    assert_read(read_series(*paths), ["s0 / p", "s0 / q", "s1 / p", "s1 / q"])


def test_columns_7_and_7_point_0_stay_apart(write_file, read_series):
    product = read_series(write_file("a.csv", WIDE.set_axis(["date", "7.0", "7", "8.0", "9"], axis=1)))
    assert_read(product, ["7", "7.0", "8", "9"], VALUES[:, [1, 0, 2, 3]])


def test_a_column_that_starts_with_words_is_still_read(write_file, read_series):
    numbers = np.random.default_rng(0).normal(size=(1500, 2)).round(2)
    table = pd.DataFrame({"time": pd.date_range("2024", periods=1500, freq="h"), "a": numbers[:, 0]})
    table["b"] = ["Bad Input"] * 1200 + numbers[1200:, 1].tolist()
    numbers[:1200, 1] = np.nan
    assert_read(read_series(write_file("a.csv", table)), ["a", "b"], numbers)


def test_rows_below_a_changed_header_are_counted_as_dropped(write_file, read_series):
    changed = WIDE[40:].rename(columns={"d": "e"})
    path = write_file("a.csv", WIDE[:40].to_csv(index=False) + changed.to_csv(index=False))
    product = read_series(path, skip_rows=0)
    assert product.record.inputs[0]["dropped"] == {"in another table": 8}
    assert "--skip-rows 41" in " ".join(product.warnings)


def test_a_header_far_down_a_large_file_is_followed(write_file, read_series):
    numbers = np.random.default_rng(0).normal(size=(1500, 2)).round(2)
    table = pd.DataFrame(
        {"time": pd.date_range("2024", periods=1500, freq="h"), "a": numbers[:, 0], "b": numbers[:, 1]}
    )
    text = table[:1200].to_csv(index=False) + table[1200:][["time", "b", "a"]].to_csv(index=False)
    assert_read(read_series(write_file("a.csv", text)), ["a", "b"], numbers)
