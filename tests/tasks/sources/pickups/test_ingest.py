"""Layouts of pickups, and the rows in them that cannot be used."""

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import COUNTS, PLACES

TIMES = pd.date_range("2019-01-07 00:07", periods=144, freq="1201s")
ZONES = np.resize([4, 79, 161, 161], len(TIMES))
TRIPS = pd.DataFrame({"time": TIMES, "zone": ZONES})
HOURLY = TRIPS.groupby([TRIPS.time.dt.floor("h"), "zone"]).size().rename("pickups").reset_index()
WIDE = HOURLY.pivot(index="time", columns="zone", values="pickups").reset_index()


def counts(product):
    frame = product.frame(COUNTS)
    return {(str(row.time), row.node): row.pickups for row in frame[frame.pickups > 0].itertuples()}


def dropped(product):
    return product.record.inputs[0]["dropped"]


EXPECTED = {(str(row.time), str(row.zone)): row.pickups for row in HOURLY.itertuples()}
LATER = TIMES + pd.Timedelta(hours=3)
LAYOUTS = {
    "uber-2015.csv": {"Dispatching_base_num": "B02617", "Pickup_date": TIMES, "locationID": ZONES},
    "yellow.parquet": {
        "tpep_dropoff_datetime": LATER,
        "tpep_pickup_datetime": TIMES,
        "DOLocationID": 1,
        "PULocationID": ZONES,
        "passenger_count": 2,
    },
    "green.csv": {"lpep_pickup_datetime": TIMES, "Lpep_dropoff_datetime": LATER, "PULocationID": ZONES},
    "fhv.parquet": {"pickup_datetime": TIMES.as_unit("ns"), "PUlocationID": ZONES * 1.0, "SR_Flag": None},
    "fhv.csv": {"pickup_datetime": TIMES, "PUlocationID": ZONES * 1.0, "SR_Flag": None},
    "fhvhv.parquet": {"request_datetime": LATER, "pickup_datetime": TIMES, "PULocationID": ZONES},
    "chicago.csv": {
        "Trip Start Timestamp": TIMES.floor("15min").strftime("%Y %b %d %I:%M:%S %p"),
        "Trip End Timestamp": LATER,
        "Pickup Community Area": ZONES,
    },
    "bicycles.csv": {"started_at": TIMES, "ended_at": LATER, "start_station_id": ZONES, "end_station_id": 1},
    "categories.parquet": {"ZONE": pd.Categorical(ZONES.astype(str)), "Timestamp": TIMES.astype(str)},
    "long.csv": HOURLY,
    "long.xlsx": HOURLY,
    "long-with-an-odd-name.csv": HOURLY.rename(columns={"pickups": "Fahrgäste"}),
    "wide.csv": WIDE,
    "wide.xlsx": WIDE.assign(Total=99),
    "wide.parquet": WIDE.rename(columns=str),
    "wide-unnamed-time.csv": WIDE.rename(columns={"time": ""}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_counts(write_file, read_pickups, name):
    frame = pd.DataFrame(LAYOUTS[name])
    product = read_pickups(write_file(name, frame))
    assert counts(product) == EXPECTED
    assert product.record.inputs[0]["rows_used"] == len(frame)
    assert product.record.bin_hours == 1


def test_each_file_is_normalised_by_itself(write_file, read_pickups):
    one, other = pd.DataFrame(LAYOUTS["yellow.parquet"]), pd.DataFrame(LAYOUTS["fhv.parquet"])
    assert (
        counts(read_pickups(write_file("1.parquet", one[:70]), write_file("2.parquet", other[70:])))
        == EXPECTED
    )


def test_columns_can_be_named(write_file, read_pickups):
    path = write_file("odd.csv", HOURLY.set_axis(["quando", "o'nde", "quanti"], axis=1).assign(gradi=3))
    with pytest.raises(InputError, match=r"quando, o'nde, quanti, gradi.*--node-column"):
        read_pickups(path)
    with pytest.raises(InputError, match="--count-column one of: quanti, gradi"):
        read_pickups(path, node_column="o'nde")
    assert counts(read_pickups(path, node_column="o'nde", count_column="quanti")) == EXPECTED


def test_trips_without_a_zone_are_not_taken_for_a_wide_table(write_file, read_pickups):
    with pytest.raises(InputError, match="no column of zones"):
        read_pickups(write_file("trips.csv", pd.DataFrame({"time": TIMES, "fare": 7, "tip": 1, "miles": 2})))


def test_trips_at_round_times_are_not_taken_for_counts(write_file, read_pickups):
    trips = TRIPS.assign(time=TIMES.floor("h"), passenger_count=2, trip_distance=1.5)
    assert sum(counts(read_pickups(write_file("trips.csv", trips))).values()) == len(trips)


@pytest.mark.parametrize("place", ["POINT (-73.9 40.7)", "(40.7312, -73.9011)"])
def test_coordinates_in_one_column_are_not_taken_for_zones(write_file, read_pickups, place):
    with pytest.raises(InputError, match="columns lat and lon"):
        read_pickups(write_file("trips.csv", pd.DataFrame({"time": TIMES, "location": place})))


def test_ubers_2014_dates_have_the_month_first(write_file, read_pickups):
    rows = [f'"4/{day}/2014 0:11:00",40.{70 + day},-73.95,"B02512"' for day in range(1, 13)]
    rows.append('"4/1/2014 7:11:00",40.7,-73.95,"B02512"')
    product = read_pickups(write_file("apr14.csv", ['"Date/Time","Lat","Lon","Base"', *rows]), zones=3)
    assert (product.record.first, product.record.last) == ("2014-04-01", "2014-04-12")
    with pytest.raises(InputError, match="--date-format day-first"):
        read_pickups(write_file("other.csv", ["when,lat,lon,fleet", *rows]), zones=3)


def test_unusable_rows_are_counted_by_reason(write_file, read_pickups):
    faults = [
        "2019-01-07 05:00,",
        "2019-01-07 05:00,NA",
        "2019-01-07 05:00,264",
        "2019-01-07 05:00,265.0",
        "?,4",
    ]
    lines = ["pickup_datetime,PULocationID", *TRIPS.to_csv(index=False, header=False).splitlines(), *faults]
    product = read_pickups(write_file("trips.csv", lines))
    assert counts(product) == EXPECTED
    assert dropped(product) == {"no readable time": 1, "no zone": 2, "unknown zone": 2}
    assert not product.warnings
    assert "dropped 20 of 164 rows" in read_pickups(write_file("worse.csv", lines + faults * 3)).warnings[0]


def test_rows_of_bare_delimiters_in_a_large_file_are_no_rows(write_file, read_pickups):
    text = pd.concat([TRIPS] * 10).assign(fare=5).to_csv(index=False) + ",,\n,,7\n,,\n"
    file = read_pickups(write_file("trips.csv", text)).record.inputs[0]
    assert (file["rows_read"], file["dropped"]) == (1441, {"no readable time": 1})


def test_spaces_round_the_values_of_a_large_file(write_file, read_pickups):
    lines = [" time , zone", *(f" {time} , {zone} " for time, zone in zip(TIMES, ZONES, strict=True))]
    product = read_pickups(write_file("trips.csv", lines + lines[1:] * 9))
    assert counts(product) == {key: 10 * count for key, count in EXPECTED.items()}


def test_another_citys_zone_264_is_a_zone(write_file, read_pickups):
    trips = pd.DataFrame({"time": TIMES, "location_id": np.resize([264, 265, 300], len(TIMES))})
    product = read_pickups(write_file("trips.csv", trips))
    assert list(product.frame(PLACES).node) == ["264", "265", "300"]
    assert not product.warnings


def test_unusable_counts_are_dropped(write_file, read_pickups):
    faults = pd.DataFrame({"time": TIMES[0].floor("h"), "zone": 4, "pickups": ["-3", "n/a", "inf", ""]})
    product = read_pickups(write_file("counts.csv", pd.concat([HOURLY, faults])))
    assert counts(product) == EXPECTED
    assert dropped(product) == {"no readable count": 4}


def test_a_wide_table_accounts_for_rows_and_tells_of_bad_cells(write_file, read_pickups):
    wide = WIDE.astype({4: object})
    wide.loc[3, 4], wide.loc[5, [4, 79, 161]] = "#REF!", None
    product = read_pickups(write_file("wide.csv", wide), end="2019-01-07")
    assert dropped(product) == {"no readable count": 1, "outside the period": 24}
    assert "1 cell with no readable count" in product.warnings[0]


def test_a_table_of_a_thousand_zones_fits_in_memory(write_file, read_pickups):
    wide = pd.DataFrame(np.ones((48, 1000), dtype=int)).assign(time=TIMES[::3].floor("h"))
    assert read_pickups(write_file("wide.csv", wide)).frame(COUNTS).pickups.sum() == 48_000


def test_identical_rows_are_kept_unless_asked(write_file, read_pickups):
    path = write_file("trips.csv", pd.concat([TRIPS, TRIPS[:5]]))
    assert sum(counts(read_pickups(path)).values()) == 149
    product = read_pickups(path, drop_duplicates=True)
    assert counts(product) == EXPECTED
    assert dropped(product) == {"identical to another trip": 5}


@pytest.mark.parametrize(
    ("column", "values", "company"),
    [
        ("hvfhs_license_num", ("HV0003", "HV0005"), "Uber"),
        ("dispatching_base_num", ("B02617", "B00001"), "uber"),
        ("Company", ("O'Hare Cabs", "Flash"), "o'hare cabs, Sun Taxi"),
    ],
)
def test_one_companys_trips(write_file, read_pickups, column, values, company):
    path = write_file("trips.parquet", pd.concat([TRIPS.assign(**{column: value}) for value in values]))
    product = read_pickups(path, company=company)
    assert counts(product) == EXPECTED
    assert dropped(product) == {"another company": 144}
    with pytest.raises(InputError, match="another company: 288"):
        read_pickups(path, company="juno")


def test_a_company_needs_its_column(write_file, read_pickups):
    with pytest.raises(InputError, match="no column of companies"):
        read_pickups(write_file("trips.csv", TRIPS), company="uber")


def test_times_with_an_offset_stay_on_their_clock(write_file, read_pickups):
    product = read_pickups(write_file("trips.csv", TRIPS.assign(time=TIMES.tz_localize("Asia/Kathmandu"))))
    assert counts(product) == EXPECTED
    assert not product.warnings


@pytest.mark.parametrize("name", ["trips.csv", "trips.parquet"])
def test_utc_times_follow_the_citys_zone(write_file, read_pickups, name):
    path = write_file(name, TRIPS.assign(time=TIMES.tz_localize("Asia/Kathmandu").tz_convert("UTC")))
    assert counts(read_pickups(path, local_timezone="Asia/Kathmandu")) == EXPECTED
    assert "--local-timezone" in read_pickups(path).warnings[0]


def test_utc_times_in_tlcs_layout_are_new_yorks(write_file, read_pickups):
    times = TIMES.tz_localize("America/New_York").tz_convert("UTC")
    path = write_file("trips.parquet", pd.DataFrame({"tpep_pickup_datetime": times, "PULocationID": ZONES}))
    assert counts(read_pickups(path)) == EXPECTED


def test_offsets_far_apart_need_the_citys_zone(write_file, read_pickups):
    local = TIMES.tz_localize("America/Lima")
    path = write_file(
        "trips.csv", TRIPS.assign(time=[*map(str, local[:70]), *map(str, local[70:].tz_convert("UTC"))])
    )
    with pytest.raises(InputError, match="--local-timezone"):
        read_pickups(path)
    assert counts(read_pickups(path, local_timezone="America/Lima")) == EXPECTED


def test_dates_that_are_not_understood_stop_the_run(write_file, read_pickups):
    with pytest.raises(InputError, match=r"'7 févr\. 2019'.*--date-format"):
        read_pickups(write_file("trips.csv", TRIPS.assign(time="7 févr. 2019")))


def test_names_that_look_the_same_are_one_zone(write_file, read_pickups):
    names = np.resize(["Café", "Cafe\u0301", " café ", "Quay", "<b>Hill</b>", "Quay\t"], len(TIMES))
    product = read_pickups(write_file("trips.csv", TRIPS.assign(zone=names)))
    assert list(product.frame(PLACES).node) == ["<b>Hill</b>", "Café", "Quay"]
