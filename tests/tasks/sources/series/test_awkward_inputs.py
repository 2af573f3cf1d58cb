"""Invented files in `inputs`, each awkward in one way. Most hold a chain of six nodes."""

from itertools import pairwise
from pathlib import Path

import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.inspection import inspect_paths
from graphtide.tasks.sources.series.description import Description, common
from graphtide.tasks.sources.series.tables import grid_of
from tests.support import run

INPUTS = Path(__file__).with_name("inputs")
SIX = ["alder", "birch", "cedar", "dogwood", "elm", "fir"]
FEBRUARY, TO_NOVEMBER, TO_2024 = (f"2023-02-01 {end}" for end in ("2023-02-20", "2023-11-27", "2024-03-06"))
MONTHS = "2000-01-01 2019-12-01"


def pairs(first, second):
    return [f"{one} / {other}" for one in first for other in second]


# The nodes, the rows, the steps, the first and last day, and the first node's first value.
EXPECTED = {
    "which-column-is-the-node/file-per-station": (
        pairs(SIX, ["humidity", "temperature"]),
        1800,
        300,
        TO_NOVEMBER,
        56.2,
    ),
    "which-column-is-the-node/coarser-label-first": (SIX, 1800, 300, TO_NOVEMBER, 20.29),
    "which-column-is-the-node/gauge-number-in-each-file": (
        [f"0990{n}000" for n in range(6)],
        1500,
        250,
        "2023-02-01 2023-10-08",
        20.29,
    ),
    "time-in-parts/minute-column": (SIX, 480, 480, "2023-02-01 2023-02-10", 20.29),
    "time-in-parts/hour-ending-long": (SIX, 1440, 240, "2023-02-08 2023-02-17", 20.29),
    "time-in-parts/year-and-week": (SIX, 1560, 260, "2018-01-01 2022-12-19", 20.29),
    "time-in-parts/dotted-clock": (SIX, 480, 480, FEBRUARY, 20.29),
    "time-spelling/interval": (SIX, 480, 480, FEBRUARY, 20.29),
    "time-spelling/hour-24": (SIX, 480, 480, "2023-02-01 2023-02-21", 20.29),
    "time-spelling/first-of-month": (SIX, 240, 240, MONTHS, 20.29),
    "time-spelling/update-stamp": (SIX, 720, 120, "2000-01-01 2009-12-01", 20.29),
    "time-spelling/years-are-not-dates": (SIX, 360, 60, "1960-01-01 2019-01-01", 20.29),
    "times-as-columns/days": (SIX, 2400, 400, TO_2024, 20.29),
    "times-as-columns/years": (SIX, 360, 60, "1960-01-01 2019-01-01", 20.29),
    "times-as-columns/months-with-flags": (SIX, 1440, 240, MONTHS, 20.29),
    "extra-header-rows/channel-starts-late": (SIX[:4], 1650, 1650, "2023-02-01 2023-04-10", 203),
    "extra-header-rows/site-column": (SIX, 480, 480, FEBRUARY, 20.29),
    "extra-header-rows/annotations": (SIX, 576, 96, "2023-02-01 2023-02-04", 20.29),
    "extra-header-rows/two-level-names": (pairs(["humidity", "temp"], SIX), 480, 480, FEBRUARY, 59.69),
    "unnamed-row-labels": (SIX, 480, 480, FEBRUARY, 20.29),
    "several-tables-in-a-file/places-then-readings": (
        list("012345"),
        2016,
        336,
        "2023-02-01 2023-02-14",
        20.29,
    ),
    "several-tables-in-a-file/two-titled-blocks": (SIX, 240, 240, MONTHS, 0.29),
    "counters-that-reset/links-invented": (SIX, 900, 899, "2023-02-01 2023-03-10", 206),
    "counters-that-reset/links-lost": (SIX, 480, 479, FEBRUARY, 204),
    "unlisted-missing-code": (SIX, 900, 888, "2023-02-01 2023-03-10", 1312),
    "columns-that-are-not-readings": (SIX, 480, 480, FEBRUARY, 20.29),
    "logged-on-change": (
        [*(f"sensor.{name}" for name in SIX), "switch.heater"],
        1256,
        420,
        "2023-02-01 2023-02-02",
        20.5,
    ),
    "units-in-cells/same-unit": (SIX, 480, 480, FEBRUARY, 20.29),
    "units-in-cells/changing-prefix": (SIX, 480, 480, FEBRUARY, 1020),
    "json-array": (SIX, 400, 400, TO_2024, 20.29),
    "inspect-guesses-stocks": (SIX, 1801, 300, TO_NOVEMBER, 60.87),
    "monthly-prices": ([name[:3].upper() for name in SIX], 720, 120, "2000-01-01 2009-12-01", 50.58),
}


def files(folder):
    return sorted((INPUTS / folder).iterdir())


def summary(product):
    grid, record = grid_of(product), product.record
    rows = sum(file["rows_read"] for file in record.inputs)
    return grid.nodes, rows, len(grid.steps), f"{record.first} {record.last}", grid.values[0, 0]


@pytest.mark.parametrize("folder", EXPECTED)
def test_each_is_read_with_no_option_and_alike_once_pinned(read_series, folder):
    guessed = read_series(*files(folder))
    assert summary(guessed) == EXPECTED[folder]
    assert "missing" in folder or not any(file["dropped"] for file in guessed.record.inputs)
    pin = common(Description.of(file["read"]) for file in guessed.record.inputs).settings()
    pinned = read_series(*files(folder), **pin)
    assert "layout" in pin
    assert pinned.tables["grid"].to_pandas().equals(guessed.tables["grid"].to_pandas())


def test_one_of_several_measures_can_be_chosen(read_series):
    many = files("which-column-is-the-node/many-measures")
    with pytest.raises(InputError, match=r"node in 'district'.*--value-column one of: measure_a"):
        read_series(*many)
    chosen = read_series(*many, value_column="measure_a")
    assert summary(chosen) == (SIX, 600, 100, "2023-02-01 2023-05-11", 20.29)
    chosen = read_series(*files("which-column-is-the-node/file-per-station"), value_column="temperature")
    assert summary(chosen) == (SIX, 1800, 300, TO_NOVEMBER, 20.29)


def test_a_period_of_years_can_be_chosen(read_series):
    product = read_series(*files("time-spelling/years-are-not-dates"), start="1980-01-01")
    assert (product.record.inputs[0]["rows_used"], product.record.first) == (240, "1980-01-01")


def test_a_transposed_tables_coordinates_place_its_nodes(read_series):
    places = read_series(*files("times-as-columns/days")).frame(PLACES)
    assert places[["lat", "lon"]].to_numpy().tolist() == [[40 + n, 3 + n] for n in range(6)]


def test_another_block_is_named_with_the_option_that_reads_it(read_series):
    paths = files("several-tables-in-a-file/two-titled-blocks")
    assert "'Number of firms' (--skip-rows 247)" in read_series(*paths).warnings[0]
    assert summary(read_series(*paths, skip_rows=247)) == (SIX, 240, 240, MONTHS, 898)


@pytest.mark.parametrize(
    ("folder", "is_chain", "word"),
    [
        ("counters-that-reset/links-invented", False, "resets"),
        ("counters-that-reset/links-lost", True, "resets"),
        ("unlisted-missing-code", False, "-200"),
        ("columns-that-are-not-readings", True, "alder_flag"),
        ("units-in-cells/changing-prefix", True, "kW"),
    ],
)
def test_the_graph_is_the_true_one(tmp_path, folder, is_chain, word):
    result = run("series", INPUTS / folder, tmp_path / "out", resamples=0)
    firm = result.edges[result.edges["q_value"] <= 0.1]
    assert (
        sorted(map(sorted, zip(firm.source, firm.target, strict=True)))
        == [*map(list, pairwise(SIX))] * is_chain
    )
    assert result.manifest["reliability"]["verdict"] == ("strong" if is_chain else "none")
    assert word in " ".join(result.manifest["warnings"])
    assert result.manifest["inputs"][0]["read"]["layout"] == "wide"


@pytest.mark.parametrize(
    "folder",
    [
        "time-in-parts/hour-ending-long",
        "counters-that-reset/links-lost",
        "times-as-columns/days",
        "json-array",
    ],
)
def test_inspect_knows_series_by_itself(folder):
    found = inspect_paths([str(INPUTS / folder)], ReadOptions())
    assert (found.kind, found.nodes) == ("series", SIX)


def test_inspect_names_its_guess_when_that_fails():
    with pytest.raises(InputError, match=r"read as stocks.*--kind series"):
        inspect_paths([str(INPUTS / "inspect-guesses-stocks")], ReadOptions())


def test_monthly_prices_are_sent_to_series(tmp_path):
    with pytest.raises(InputError, match=r"monthly.*graphtide series"):
        run("stocks", INPUTS / "monthly-prices", tmp_path / "out", resamples=0)
