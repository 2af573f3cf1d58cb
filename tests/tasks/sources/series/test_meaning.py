"""Codes for missing readings, counters, held values and units."""

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import GateError, InputError
from graphtide.tasks.sources.series.missing_codes import find_codes
from graphtide.tasks.sources.series.tables import grid_of
from tests.support import run

RNG = np.random.default_rng(0)
TIMES = pd.date_range("2024-03-01", periods=200, freq="h")
NOISE = RNG.normal(size=(200, 2)).round(2)
WIDE = pd.DataFrame({"time": TIMES, "a": 20 + NOISE[:, 0], "b": 20 + NOISE[:, 1]})
SOME = np.arange(200) % 10 == 3
USE = RNG.poisson(200, (200, 2))


def values_of(product):
    return grid_of(product).values


@pytest.mark.parametrize(
    ("readings", "value", "is_code"),
    [
        (1100 + 150 * NOISE[:, 0], -200, True),
        (5 * NOISE[:, 0], -127, True),
        (np.abs(4 * NOISE[:, 0]), 99, True),
        (np.zeros(200), -9999, True),
        (RNG.poisson(0.2, 200), 99.99, True),
        (20 + NOISE[:, 0], 9.96921e36, True),
        (RNG.poisson(0.2, 200), 99, False),
        (np.where(NOISE[:, 0] > 1.5, 99.95, 100), 99.9, False),
        (97 + NOISE[:, 0] / 4, 99.9, False),
        (60 + NOISE[:, 0], 0, False),
        (np.abs(NOISE[:, 0]), 2000, False),
        (NOISE[:, 0] > 0, -1, False),
    ],
)
def test_a_code_is_a_value_that_no_reading_could_be(readings, value, is_code):
    assert find_codes({"a": np.where(SOME, value, readings)}).certain == ({"a": [value]} if is_code else {})


def test_a_code_that_one_node_proves_holds_where_it_is_out_of_range():
    nodes = {
        "plain": 1100 + 100 * NOISE[:, 0],
        "spread": np.abs(600 * NOISE[:, 1]),
        "signed": 300 * NOISE[:, 1],
    }
    nodes = {node: np.where(SOME, -200, values) for node, values in nodes.items()} | {
        "dead": np.full(9, -200)
    }
    assert list(find_codes(nodes).certain) == ["plain", "spread", "dead"]


def test_the_option_overrules_the_guess_and_a_doubt_names_it(write_file, read_series):
    path = write_file("a.csv", WIDE.assign(a=WIDE.a.mask(SOME, 8888), b=WIDE.b.mask(SOME, -9999)))
    assert "give --missing -9999,8888" in read_series(path).warnings[-1]
    assert len(values_of(read_series(path, missing="-9999,8888"))) == 180
    np.testing.assert_array_equal(values_of(read_series(path, missing="none"))[3], [8888, -9999])


@pytest.mark.parametrize("unknown", [-9999, np.nan])
def test_an_unknown_count_is_not_made_a_zero(write_file, read_series, unknown):
    counts = pd.DataFrame(np.random.default_rng(0).poisson([0.7, 0.7, 3], (200, 3)), dtype=float)
    counts.loc[SOME, 0] = unknown
    long = counts.assign(time=TIMES, **{"3": 1.0}).melt("time", var_name="node")
    values = values_of(read_series(write_file("a.csv", long[long.value != 0])))
    np.testing.assert_array_equal(values[:, :3], counts.replace(-9999, np.nan))


@pytest.mark.parametrize("is_long", [False, True])
def test_codes_count_against_max_dropped(write_file, tmp_path, is_long):
    table = WIDE.assign(a=WIDE.a.mask(SOME, -9999))
    path = write_file("a.csv", table.melt("time", var_name="node") if is_long else table)
    with pytest.raises(GateError, match=r"5\.00%"):
        run("series", path, tmp_path / "out", gates={"max_dropped": 0.04})


def test_a_counter_gives_its_increase_and_no_share_of_a_restart(write_file, read_series):
    totals, expected = USE.cumsum(axis=0), USE.astype(float)
    totals[80:, 0] -= totals[80, 0] - 12
    expected[80, 0] = np.nan
    path = write_file("a.csv", WIDE.assign(a=totals[:, 0], b=totals[:, 1]))
    np.testing.assert_array_equal(values_of(read_series(path)), expected[1:])
    np.testing.assert_array_equal(values_of(read_series(path, counters="none")), totals)
    np.testing.assert_array_equal(values_of(read_series(path, counters="b"))[1:, 1], USE[1:, 1])
    with pytest.raises(InputError, match=r"no node is called 'c' \(--counters\). Name some of: a, b"):
        read_series(path, counters="c")


def test_totals_that_never_restart_stay_as_they_are(write_file, read_series):
    totals = USE.cumsum(axis=0)
    path = write_file("a.csv", WIDE.assign(a=totals[:, 0], b=totals[:, 1]))
    np.testing.assert_array_equal(values_of(read_series(path)), totals)


STATES = pd.DataFrame(np.random.default_rng(1).choice([0, 1], (200, 2), p=[0.6, 0.4]).cumsum(axis=0) % 3)
ALL_STATES = STATES.assign(time=TIMES).melt("time", var_name="node")
CHANGES = ALL_STATES[ALL_STATES.groupby("node").value.diff() != 0]


def test_values_logged_on_change_hold_also_into_a_later_period(write_file, read_series):
    path, last = write_file("a.csv", CHANGES), TIMES.get_loc(CHANGES.time.max()) + 1
    np.testing.assert_array_equal(values_of(read_series(path)), STATES[:last])
    later = values_of(read_series(path, start="2024-03-03", hold="*"))
    np.testing.assert_array_equal(later, STATES[last - len(later) : last])
    assert np.isnan(values_of(read_series(path, hold="none"))).any()


def test_sampled_values_with_gaps_do_not_hold(write_file, read_series):
    assert np.isnan(
        values_of(read_series(write_file("a.csv", ALL_STATES.sample(frac=0.6, random_state=0))))
    ).any()


def test_a_value_holds_only_until_the_node_is_unavailable(write_file, read_series):
    rows = [f"2024-03-{day:02},a,{day}" for day in range(1, 7)]
    rows += ["2024-03-01,b,on", "2024-03-03,b,unavailable", "2024-03-05,b,off"]
    values = values_of(read_series(write_file("a.csv", ["time,entity_id,state", *rows]), hold="b"))
    np.testing.assert_array_equal(values[:, 1], [1, 1, np.nan, np.nan, 0, 0])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["985 W", "1.02 kW", "0"], [985, 1020, 0]),
        (["512 KiB", "1.5 MiB", "2 MiB"], [2**19, 3 * 2**19, 2**21]),
        (["250 ms", "1.5 s", "2 min"], [0.25, 1.5, 120]),
        (["950", "1.5 K", "2 Mil"], [950, 1500, 2e6]),
        (["20.5", "20.1 p", "19.5 be"], [20.5, 20.1, 19.5]),
        (["20.5", "7M", "19.5"], [20.5, np.nan, 19.5]),
    ],
)
def test_units_are_converted_also_between_files(write_file, read_series, cells, expected):
    paths = [
        write_file(f"{n}.csv", f"time,a,b\n2024-03-0{n + 1},{cell},1.5\n") for n, cell in enumerate(cells)
    ]
    np.testing.assert_allclose(values_of(read_series(*paths))[:, 0], expected)


def test_units_that_do_not_convert_are_named(write_file, read_series):
    path = write_file("a.csv", WIDE.assign(c=WIDE.a.astype(str) + np.where(SOME, " °F", " °C")))
    with pytest.raises(InputError, match=r"node c .* '°C', '°F'.*--ignore-columns"):
        read_series(path)
    assert grid_of(read_series(path, ignore_columns="c")).nodes == ["a", "b"]
