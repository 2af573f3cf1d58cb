from datetime import date

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.sources.series.tables import grid_of

VALUES = np.random.default_rng(0).normal(20, 3, (96, 2)).round(2)
WIDE = pd.DataFrame(
    {"time": pd.date_range("2024-03-01", periods=96, freq="h"), "a": VALUES[:, 0], "b": VALUES[:, 1]}
)
STEPS = WIDE.rename(columns={"time": "step"}).assign(step=range(96))


def test_overlapping_files_count_each_reading_once(write_file, read_series):
    late, early = write_file("2.csv", WIDE[48:]), write_file("1.csv", WIDE[:60].melt("time", var_name="node"))
    product = read_series(late, early)
    np.testing.assert_array_equal(grid_of(product).values, VALUES)
    assert [file["dropped"] for file in product.record.inputs] == [{"same as another row": 12}, {}]


def test_the_period_keeps_whole_days(write_file, read_series):
    product = read_series(write_file("a.csv", WIDE), start=date(2024, 3, 2), end=date(2024, 3, 3))
    np.testing.assert_array_equal(grid_of(product).values, VALUES[24:72])
    assert product.record.inputs[0]["dropped"] == {"outside the period": 48}


def test_a_longer_step_averages_the_readings(write_file, read_series):
    grid = grid_of(read_series(write_file("a.csv", WIDE), step="6h"))
    np.testing.assert_allclose(grid.values, VALUES.reshape(16, 6, 2).mean(axis=1))
    assert grid.times[1] == np.datetime64("2024-03-01T06:00")


def test_jitter_does_not_move_a_reading_to_another_step(write_file, read_series):
    long = WIDE.melt("time", var_name="node")
    long["time"] += pd.to_timedelta(np.random.default_rng(1).integers(-600, 600, len(long)), unit="s")
    np.testing.assert_array_equal(grid_of(read_series(write_file("a.csv", long))).values, VALUES)


def test_a_few_clashes_are_averaged_and_many_are_refused(write_file, read_series):
    whole = write_file("a.csv", WIDE)
    product = read_series(whole, write_file("b.csv", WIDE[:1].assign(a=VALUES[0, 0] + 2)))
    assert grid_of(product).values[0, 0] == pytest.approx(VALUES[0, 0] + 1)
    assert "Averaged 1 reading" in product.warnings[-1]
    with pytest.raises(InputError, match=r"96 readings differ.*node a has .* in a.csv and .* in b.csv"):
        read_series(whole, write_file("b.csv", WIDE.assign(a=WIDE.a + 2)))


def test_nodes_in_different_time_zones_are_aligned(write_file, read_series):
    utc = WIDE.time.dt.tz_localize("UTC")
    files = [
        write_file(f"{node}.csv", WIDE[[node]].assign(time=utc.dt.tz_convert(zone)))
        for node, zone in (("a", "Europe/Paris"), ("b", "Europe/London"))
    ]
    np.testing.assert_array_equal(grid_of(read_series(*files)).values, VALUES)


def test_counts_without_their_zeros_get_them_back(write_file, read_series):
    counts = np.random.default_rng(0).poisson([0.7, 0.7, 9], (96, 3))
    long = pd.DataFrame(counts).assign(time=WIDE.time).melt("time", var_name="node")
    np.testing.assert_array_equal(
        grid_of(read_series(write_file("a.csv", long[long.value > 0]))).values, counts
    )
    assert np.isnan(grid_of(read_series(write_file("a.csv", long[1:]))).values[0, 0])


def test_positions_place_the_nodes_that_they_name(write_file, read_series):
    product = read_series(
        write_file("a.csv", WIDE), positions=write_file("p.csv", "node,lat,lon\nb,48.5,13.5\n")
    )
    assert product.frame(PLACES).fillna(0).to_numpy().tolist() == [["a", "a", 0, 0], ["b", "b", 48.5, 13.5]]
    assert product.warnings == ("p.csv has no position for a.",)
    with pytest.raises(InputError, match="names none of the nodes"):
        read_series(write_file("a.csv", WIDE), positions=write_file("p.csv", "node,lat,lon\nz,48.5,13.5\n"))


def test_numbered_sensors_are_not_called_zones(write_file, read_series):
    rows = ["time,7,8,9", *(f"2024-01-0{day},{day},{day % 3},{day % 2}" for day in range(1, 10))]
    positions = write_file("p.csv", "node,name,lat,lon\n7,,48.5,13.5\n8,Weir,48.6,13.4\n9,Mill,48.7,13.3\n")
    product = read_series(write_file("a.csv", "\n".join(rows)), positions=positions)
    assert product.frame(PLACES)["label"].tolist() == ["7", "Weir", "Mill"]


@pytest.mark.parametrize(
    ("tables", "settings", "message"),
    [
        ([WIDE], {"step": "5min"}, "about 1 hour apart"),
        ([WIDE], {"step": "5"}, "Give a unit"),
        ([STEPS], {"step": "1h"}, "Give a bare number"),
        ([STEPS], {"end": date(2024, 1, 1)}, "no dates"),
        ([WIDE], {"end": date(2024, 1, 1)}, "no rows lie between"),
        ([WIDE, STEPS], {}, "cannot be joined"),
        ([WIDE[:1]], {}, "two different times"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused(write_file, read_series, tables, settings, message):
    with pytest.raises(InputError, match=message):
        read_series(*(write_file(f"{n}.csv", table) for n, table in enumerate(tables)), **settings)


@pytest.mark.parametrize("code", [-9999, -99.9, 999.9, -32768])
def test_a_code_for_a_missing_reading_is_missing(write_file, read_series, code):
    is_lost = np.arange(96) % 7 == 3
    product = read_series(write_file("a.csv", WIDE.assign(a=WIDE.a.mask(is_lost, code))))
    np.testing.assert_array_equal(grid_of(product).values[:, 0], WIDE.a.mask(is_lost))
    assert f"Took 14 readings of {code} as missing in a" in product.warnings[-1]


def test_nines_among_the_readings_and_other_extremes_are_kept(write_file, read_series):
    table = WIDE.assign(a=(4.6 * WIDE.a).clip(upper=99), b=WIDE.b.mask(WIDE.index == 5, 5000))
    product = read_series(write_file("a.csv", table))
    np.testing.assert_allclose(grid_of(product).values, table[["a", "b"]])
    assert not product.warnings
