import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from graphtide.flows.cli.main import app
from graphtide.tasks.common.errors import InputError

PRICES = "Date,Open,Close\n2024-01-02,10.5,11\n2024-01-03,11,11.5\n"
TRIPS = "time,zone,price\n2024-01-02 08:01,10,5\n2024-01-03 09:02,9,5\n2024-01-03 09:03,,5\n"
SIGNALS = "process,sample,node,input,output\na,1,north,0.5,1\na,1,south,1,0.5\n"
POINTS = "time,lat,lon\n2024-01-02 08:01,51.5,-0.1\n"


def inspect(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False).stdout


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_text(content)
    return folder


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (PRICES, ("stocks", 2, ["ACME"], "2024-01-02", "2024-01-03", 0)),
        (TRIPS, ("pickups", 3, ["9", "10"], "2024-01-02", "2024-01-03", 1)),
        (POINTS, ("pickups", 1, [], "2024-01-02", "2024-01-02", 1)),
        (SIGNALS, ("signals", 2, ["north", "south"], None, None, 0)),
    ],
)
def test_json_is_one_object(tmp_path, content, expected):
    found = json.loads(inspect(write(tmp_path, {"ACME.csv": content}) / "ACME.csv", "--json"))
    assert list(found) == ["kind", "rows", "nodes", "first", "last", "warnings"]
    assert tuple((found | {"warnings": len(found["warnings"])}).values()) == expected


def test_a_folder_is_what_most_of_its_files_are(tmp_path):
    files = {
        "A.csv": PRICES,
        "B.csv": PRICES,
        "C.csv": "",
        "trips.csv": TRIPS,
        "notes.txt": "Ask me first.\n",
    }
    found = json.loads(inspect(write(tmp_path, files), "--json"))
    assert (found["kind"], found["rows"], found["nodes"]) == ("stocks", 4, ["A", "B"])
    assert all(name in " ".join(found["warnings"]) for name in ("C.csv", "trips.csv", "notes.txt"))


def test_files_that_contradict_each_other_are_still_described(tmp_path):
    write(tmp_path, {"A.csv": PRICES, "A_2024.csv": PRICES.replace("10.5", "10.7")})
    assert "would stop" in json.loads(inspect(tmp_path / "A*.csv", "--json"))["warnings"][0]


def test_people_see_the_columns_and_their_own_text_unchanged(tmp_path):
    shown = inspect(write(tmp_path, {"trips.csv": TRIPS.replace(",10,", ",[red]Quay,")}))
    assert "time = 'time', zone = 'zone'" in shown
    assert "[red]Quay" in shown


def test_options_settle_an_ambiguous_file(tmp_path):
    write(tmp_path, {"A.csv": PRICES.replace("2024-01-02", "01/02/2024").replace("2024-01-03", "02/02/2024")})
    with pytest.raises(InputError, match="--date-format"):
        inspect(tmp_path)
    assert json.loads(inspect(tmp_path, "--json", "--date-format", "day-first"))["first"] == "2024-02-01"


def test_closing_prices_alone_are_prices(tmp_path):
    write(tmp_path, {"closes.csv": "Date,A,B,C\n2024-01-02,1.5,2.5,3.5\n2024-01-03,1.5,2.5,3.5\n"})
    assert "close-to-close returns" in inspect(tmp_path)


def test_a_kind_shows_what_a_table_lacks(tmp_path):
    write(tmp_path, {"table.csv": "a,b\nx,y\n"})
    with pytest.raises(InputError, match="--kind"):
        inspect(tmp_path)
    with pytest.raises(InputError, match="--input-column"):
        inspect(tmp_path, "--kind", "stocks")


@pytest.mark.parametrize("header", ["station_id,station_name", "sensor_id,sensor_name", "lat,station_id"])
def test_readings_of_stations_are_series(tmp_path, header):
    rows = "".join(f"2024-01-02 0{h}:00,{n},S{n},{h + n}.5\n" for h in range(9) for n in (1, 2, 3))
    write(tmp_path, {"weather.csv": f"time,{header},temperature\n{rows}"})
    assert json.loads(inspect(tmp_path, "--json"))["kind"] == "series"


def test_an_error_says_which_kind_was_guessed(tmp_path):
    rows = "".join(f"2024-01-0{n},{code},{code}3,1{n}.5,1{n}.7\n" for n in range(2, 6) for code in "ABC")
    write(tmp_path, {"table.csv": f"datpre,codneg,nomres,preabe,preult\n{rows}"})
    with pytest.raises(InputError, match="read as series; --kind"):
        inspect(tmp_path)


def test_nothing_heavy_is_imported():
    code = "import sys, tasks.sources.inspection; print({'prefect', 'cvxpy', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("layout", "rows", "nodes", "first", "last"),
    [
        ("alphavantage", 100, "IBM", "2024-07-11", "2024-11-29"),
        ("investing", 756, "AAPL", "2020-01-02", "2022-12-30"),
        ("kaggle_long", 6277, "AAL AAPL BMY DHR XOM", "2013-02-08", "2018-02-07"),
        ("nasdaq_current", 2515, "HISTORICALDATA_1754061510662", "2015-07-31", "2025-07-31"),
        ("nse_kaggle", 3322, "ADANIPORTS", "2007-11-27", "2021-04-30"),
        ("stooq", 10432, "AAPL", "1984-09-07", "2026-02-03"),
        ("stooq_bulk", 10462, "AAPL", "1984-09-07", "2026-03-18"),
        ("yahoo_download", 1258, "XOM", "2012-09-04", "2017-09-01"),
        ("yahoo_old", 716, "NAVI", "2014-04-17", "2017-02-17"),
        ("yfinance_history_tz", 1255, "XOM", "2020-12-21", "2025-12-18"),
        ("yfinance_multirow", 250, "AAPL", "2023-01-03", "2023-12-29"),
        ("yfinance_wide_by_price", 5, "AAPL AMZN GOOGL META NFLX", "2025-11-06", "2025-11-12"),
        ("yfinance_wide_by_ticker", 5, "AAPL AMZN GOOGL META NFLX", "2025-11-10", "2025-11-14"),
        ("yfinance_wide_hourly", 35, "AAPL AMZN GOOGL META NFLX", "2025-11-10", "2025-11-14"),
    ],
)
def test_real_exports(real_data, layout, rows, nodes, first, last):
    found = json.loads(inspect(real_data / "prices/layouts" / layout, "--json"))
    assert list(found.values())[:5] == ["stocks", rows, nodes.split(), first, last]
