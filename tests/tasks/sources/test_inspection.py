"""Layouts of real feeds, lakes and vendors, with invented values. `inspect` and a run must agree on each."""

import shutil

import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import COUNTS, PLACES, PRICES
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.inspection import inspect_paths
from tests.support import ROOT, computed, run

INPUTS = ROOT / "tests/fixtures/inputs"
FIRMS, ZONES = "AAA,BBB,CCC,DDD", "11,12,13,14"
STREETS = "Ash St & 4 Ave,Elm St & 1 Ave,Fir St & 3 Ave,Oak St & 2 Ave"
SPRING, WINTER, MARCH = "2023-03-01 2023-04-25", "2022-12-01 2023-01-25", "2024-03-11 2024-03-24"
TWICE, NO_OPEN = {"delivered twice": 840}, {"open or close missing or zero": 1}
# The kind, the rows, the nodes, the first and last day, and the rows dropped.
EXPECTED = {
    "counts-split-by-category": ("pickups", 2418, ZONES, MARCH, {}),
    "trips-twice-in-zip": ("pickups", 2520, "101,102,103,104", "2018-04-17 2018-05-14", TWICE),
    "zip-beside-its-csv": ("pickups", 2520, "101,102,103,104", "2018-04-17 2018-05-14", TWICE),
    "delta-removed-files/trips": ("pickups", 637, "11,12,13", MARCH, {}),
    "station-id-trailing-zero": (
        "pickups",
        840,
        "4100.05,4200.10,4300.03,4400.10",
        "2023-03-06 2023-03-19",
        {},
    ),
    "apostrophe-code": ("stocks", 120, "000001,000002,000003", SPRING, {}),
    "unnamed-last-column": ("pickups", 5600, "", "2014-09-01 2014-09-28", {}),
    "permno-vs-ticker/renamed": ("stocks", 160, "BBB,CCC,DDD,NEW", SPRING, NO_OPEN),
    "permno-vs-ticker/two-classes": ("stocks", 160, "AAA (10001),AAA (10002),CCC,DDD", SPRING, NO_OPEN),
    "hive-partitions/pandas-default": ("stocks", 160, FIRMS, WINTER, {}),
    "hive-partitions/ticker-year": ("stocks", 160, FIRMS, WINTER, {}),
    "hive-partitions/by-date": ("stocks", 24, FIRMS, "2022-12-01 2022-12-08", {}),
    "hive-partitions/by-zone": ("pickups", 840, ZONES, MARCH, {}),
    "close-only-wide": ("stocks", 40, FIRMS, WINTER, {}),
    "date-and-clock-columns": ("pickups", 840, "007,085,120,266-267", "2024-05-06 2024-05-19", {}),
    "trip-column-names/divvy-long": ("pickups", 360, ZONES, "2019-03-29 2019-04-03", {}),
    "trip-column-names/starting-station": (
        "pickups",
        180,
        "3001,3002,3003,3004",
        "2016-07-11 2016-07-13",
        {},
    ),
    "trip-column-names/starttimems": ("pickups", 180, STREETS, "2024-07-01 2024-07-03", {}),
    "sibling-settles/dates": ("pickups", 420, "1,2,3,4", "2018-03-28 2018-04-10", {}),
    "sibling-settles/decimals": ("stocks", 160, FIRMS, SPRING, {}),
    "bloomberg-builder": ("stocks", 40, FIRMS, SPRING, {}),
    "case-sensitive-tickers": ("stocks", 160, "AAA,BCPC,BCpC,DDD", SPRING, {}),
    "price-column-names/crsp-ciz": ("stocks", 160, FIRMS, SPRING, {}),
    "price-column-names/twse": ("stocks", 120, "2001,2002,2003", SPRING, {}),
    "no-header/binance-spot": ("stocks", 177, "AAAUSDT,BBBUSDT,CCCUSDT", "2023-01-01 2023-02-28", {}),
    "dividends-beside-prices": ("stocks", 160, FIRMS, SPRING, {}),
}
WARNED = {
    "zip-beside-its-csv": "delivered again",
    "close-only-wide": "close-to-close returns",
    "trip-column-names/starttimems": "--local-timezone",
    "dividends-beside-prices": "AAA-Dividends.csv: skipped",
}


@pytest.fixture
def read(tmp_path):
    """Run without resamples, and return the result with a reader of its assembled tables."""

    def read(folder, kind=None, **settings):
        result = run(kind or EXPECTED[folder][0], INPUTS / folder, tmp_path / "out", resamples=0, **settings)
        return result, lambda spec: pd.read_parquet(
            next(tmp_path.glob(f"out/cache/assemble/*/{spec.name}.parquet"))
        )

    return read


@pytest.mark.parametrize("folder", EXPECTED)
def test_inspect_and_a_run_give_the_right_result(folder, read):
    kind, rows, nodes, days, dropped = EXPECTED[folder]
    nodes = nodes.split(",") if nodes else []
    found = inspect_paths([str(INPUTS / folder)], ReadOptions())
    assert (found.kind, found.rows, found.nodes, f"{found.first} {found.last}") == (kind, rows, nodes, days)
    assert WARNED.get(folder, "") in " ".join(found.warnings)

    result, table = read(folder)
    manifest = result.manifest
    assert sum(file["rows_read"] for file in manifest["inputs"]) == rows
    assert {why: count for file in manifest["inputs"] for why, count in file["dropped"].items()} == dropped
    assert f"{manifest['data']['first']} {manifest['data']['last']}" == days
    assert sorted(result.nodes.node) == nodes or (not nodes and len(result.nodes) == 4)
    assert {text for text in manifest["warnings"] if str(INPUTS) in text} <= set(found.warnings)
    if folder == "counts-split-by-category":
        assert table(COUNTS).pickups.sum() == 121_263
    elif kind == "pickups":
        assert table(COUNTS).pickups.sum() == rows - sum(dropped.values())
    if folder == "date-and-clock-columns":
        assert table(COUNTS).query("pickups > 0").time.dt.hour.nunique() == 24
    if folder == "trip-column-names/starting-station":
        assert table(PLACES).lat.between(40, 41).all()
    if folder == "sibling-settles/decimals":
        assert table(PRICES).query("node == 'DDD'").close.iloc[-1] == 1.41


def test_a_settled_file_is_cached_with_its_answer_and_never_without(tmp_path, read):
    folder = shutil.copytree(INPUTS / "sibling-settles/dates", tmp_path / "trips")
    read(folder, "pickups")
    assert "ingest" not in computed(read(folder, "pickups")[0])
    min(folder.iterdir()).unlink()
    with pytest.raises(InputError, match="--date-format"):
        read(folder, "pickups")


def test_a_run_does_not_open_partitions_outside_its_period(tmp_path, read):
    folder = shutil.copytree(INPUTS / "hive-partitions/ticker-year", tmp_path / "lake")
    (folder / "ticker=AAA/year=2022/part-0.parquet").write_text("damaged")
    result, _ = read(folder, "stocks", last_days=20)
    assert (len(result.manifest["inputs"]), result.manifest["data"]["first"]) == (4, "2023-01-06")
