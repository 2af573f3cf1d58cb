from datetime import datetime

import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.io.tables.reading import read_file
from graphtide.tasks.io.tables.time_columns import find_time
from graphtide.tasks.io.tables.times import plausible, read_times

MOMENTS = [datetime(2024, 1, 2, 0, 5), datetime(2024, 1, 31, 12, 30), datetime(2024, 9, 3, 18, 45)]


@pytest.fixture
def read(write_file):
    def read(columns, name="file.csv", **options):
        def times(table):
            found = read_times(table, find_time(table))
            local = found.local(table.options.local_timezone or found.timezone, table.options.data_timezone)
            return table.values(f"SELECT {plausible(local)} FROM {table.rows}")

        frame = pd.DataFrame(columns if isinstance(columns, dict) else {"time": columns}).assign(zone=1)
        return read_file(write_file(name, frame), name, ReadOptions(**options), times).parts[0]

    return read


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S+05:30",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I:%M%p",
        "%d.%m.%Y, %H.%M",
        "%d-%m-%y %H:%M",
        "%d %b %Y %H:%M",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%B %d, %Y %I:%M %p",
        "%a, %d %b %Y %H:%M:%S EST",
        "%Y年%m月%d日 %H:%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
    ],
)
def test_spellings(read, pattern):
    assert read([moment.strftime(pattern) for moment in MOMENTS]) == MOMENTS


def test_spellings_may_change_within_a_column(read):
    assert read(["1/2/2024 0:05", "2024-01-31 12:30:00", " 9/3/24 6:45 pm", "1/31/2024"])[:3] == MOMENTS


def test_a_spelling_that_starts_late_is_read(read):
    assert read(["2024-01-02 00:05"] * 1500 + ["31 Jan 2024 12:30"])[-1] == MOMENTS[1]


@pytest.mark.parametrize("name", ["file.csv", "file.parquet"])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_epoch_times_are_utc(read, per_second, name):
    epochs = [int(pd.Timestamp(moment, tz="Asia/Tokyo").timestamp()) * per_second for moment in MOMENTS]
    assert read(epochs, name, local_timezone="Asia/Tokyo") == MOMENTS


def test_spreadsheet_serials(read):
    assert read([45293.003472222, 45322.520833333, 45538.78125]) == MOMENTS


@pytest.mark.parametrize("name", ["file.csv", "file.xlsx", "file.parquet"])
@pytest.mark.parametrize(
    "clock", [datetime.time, lambda moment: int(f"{moment:%H%M}"), lambda moment: f"{moment:%I:%M %p}"]
)
def test_date_and_time_in_two_columns(read, clock, name):
    assert read({"Time": map(clock, MOMENTS), "Date": map(datetime.date, MOMENTS)}, name) == MOMENTS


def test_date_and_hour_in_two_columns(read):
    columns = {"date": [f"{moment:%Y%m%d}" for moment in MOMENTS], "hour": [0, 12, 18]}
    assert read(columns) == [moment.replace(minute=0) for moment in MOMENTS]


def test_year_month_day_and_hour_in_four_columns(read):
    columns = {
        part: [getattr(moment, part) for moment in MOMENTS] for part in ("hour", "day", "month", "year")
    }
    assert read(columns, "file.parquet") == [moment.replace(minute=0) for moment in MOMENTS]


def test_the_last_row_of_a_long_column_settles_day_and_month(read):
    assert read(["01/02/2024"] * 1500 + ["13/02/2024"])[0] == datetime(2024, 2, 1)
    assert read(["01/02/2024"] * 1500 + ["01/13/2024"])[0] == datetime(2024, 1, 2)


@pytest.mark.parametrize(
    ("dates", "option", "first"),
    [
        (["01/02/2024", "02/02/2024"], "day-first", datetime(2024, 2, 1)),
        (["01/02/2024", "02/02/2024"], "%m/%d/%Y", datetime(2024, 1, 2)),
        (["13/02/2024", "02/14/2024"], "day-first", datetime(2024, 2, 13)),
        (["24-01-02", "24-01-31"], "%y-%m-%d", datetime(2024, 1, 2)),
    ],
)
def test_dates_that_read_two_ways_need_the_option(read, dates, option, first):
    with pytest.raises(InputError, match="--date-format"):
        read(dates)
    assert read(dates, date_format=option)[0] == first


def test_a_pattern_reads_what_nothing_else_does(read):
    assert read(["13h30, day 031 of 2024"], date_format="%Hh%M, day %j of %Y") == [
        datetime(2024, 1, 31, 13, 30)
    ]
    assert read(["2024|01|31 13:30+0100"], date_format="%Y|%m|%d %H:%M%z", local_timezone="UTC") == [
        MOMENTS[1]
    ]
    with pytest.raises(InputError, match="not a strptime pattern"):
        read(["2024-01-31"], date_format="%Q")


def test_impossible_times_are_null(read):
    cells = [
        "2024-01-31 12:30",
        "2024-02-30 10:00",
        "2024-01-31 25:00",
        "infinity",
        "0001-01-01 00:00",
        "Total",
    ]
    assert read(cells) == [MOMENTS[1]] + [None] * 5


def test_offsets_move_to_the_local_zone(read):
    cells = ["2024-01-01T18:35:00Z", "2024-01-31 02:00:00-05:00", "2024-09-03 18:45"]
    assert read(cells, local_timezone="Asia/Kolkata") == MOMENTS


@pytest.mark.parametrize("offset", ["-03:30", "-0330", " -03:30", " GMT-3:30", ".000-03:30"])
def test_spellings_of_an_offset(read, offset):
    assert read([f"2024-01-31T09:00:00{offset}", "infinity"], local_timezone="UTC") == [MOMENTS[1], None]


def test_times_without_an_offset_can_be_declared_utc(read):
    cells = ["2024-01-01 23:05", "2024-01-31 11:30", "2024-09-03 16:45"]
    assert read(cells, data_timezone="UTC", local_timezone="Europe/Berlin") == MOMENTS
    with pytest.raises(InputError, match="--local-timezone"):
        read(cells, data_timezone="UTC")


@pytest.mark.parametrize("zone", ["Australia/Sydney", "-03:30"])
def test_a_parquet_column_keeps_its_own_zone(read, zone):
    assert read(pd.DatetimeIndex(MOMENTS).tz_localize(zone), "file.parquet") == MOMENTS


def test_the_time_column_is_found_by_content_or_named(read):
    later = [moment.replace(year=2025) for moment in MOMENTS]
    assert read({"dropoff": later, "boarded": MOMENTS}) == MOMENTS
    with pytest.raises(InputError, match=r"'booked', 'boarded'.*--time-column"):
        read({"booked": later, "boarded": MOMENTS})
    assert read({"booked": later, "boarded": MOMENTS}, time_column="Boarded") == MOMENTS
    with pytest.raises(InputError, match=r"no column 'when'.*booked, zone"):
        read({"booked": later}, time_column="when")
