"""The time axis and the nodes that pickups end up with."""

import json

import numpy as np
import pandas as pd
import pytest
from shapely import box
from shapely.geometry import mapping

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import COUNTS, OUTLINES, PLACES
from graphtide.tasks.io.tables import limits


def trips(start, days, zones=(1, 2, 3), every="7min"):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=every, inclusive="left")
    return pd.DataFrame({"time": times, "zone": np.resize(zones, len(times))})


def hourly(start, days, width=1, pickups=20):
    times = pd.date_range(start, periods=days * 24 // width, freq=f"{width}h")
    return pd.DataFrame({"time": times.repeat(3), "zone": [1, 2, 3] * len(times), "pickups": pickups})


def totals(product, by):
    return product.frame(COUNTS).groupby(by).pickups.sum()


def dropped(product):
    return product.record.inputs[0]["dropped"]


def test_stray_dates_do_not_stretch_the_time_axis(write_file, read_pickups):
    strays = [
        "2088-01-24 00:15",
        "2009-01-01 00:00",
        "2018-12-31 23:58",
        "2019-01-11 00:01",
        "2019-03-13 12:00",
    ]
    month = pd.concat([trips("2019-01-01", 10), pd.DataFrame({"time": pd.to_datetime(strays), "zone": 1})])
    product = read_pickups(write_file("2019-01.csv", month.assign(dropoff_time="3019-01-01 00:00:00")))
    assert (product.record.first, product.record.last) == ("2019-01-01", "2019-01-10")
    assert dropped(product) == {"stray date": 5}
    assert len(totals(product, "time")) == 240


def test_a_stray_in_a_tiny_file_and_a_common_default_date(write_file, read_pickups):
    few = trips("2019-01-01", 1, every="3h")
    strays = pd.DataFrame(
        {"time": pd.to_datetime(["2088-01-01 01:00"] + ["1970-01-01 00:00"] * 4), "zone": 1}
    )
    assert dropped(read_pickups(write_file("few.csv", pd.concat([few, strays])))) == {"stray date": 5}


def test_a_storm_and_a_slump_are_not_strays(write_file, read_pickups):
    parts = [
        trips("2020-03-01", 2, every="1min"),
        trips("2020-03-03", 1)[:2],
        trips("2020-03-04", 2, every="1min"),
    ]
    slump = trips("2020-03-06", 20, every="50min")
    assert not dropped(read_pickups(write_file("2020.csv", pd.concat([*parts, slump]))))


def test_days_without_rows_are_missing_and_quiet_hours_are_zero(write_file, read_pickups):
    days = pd.concat([trips("2019-01-01", 2, every="2h"), trips("2019-03-01", 2, every="2h")])
    product = read_pickups(write_file("trips.csv", days))
    by_time = totals(product, "time")
    assert set(by_time.index.strftime("%m-%d")) == {"01-01", "01-02", "03-01", "03-02"}
    assert by_time["2019-01-01 01:00"] == 0


def test_an_outage_in_busy_data_is_missing(write_file, read_pickups):
    counts = hourly("2019-01-01", 5)
    by_time = totals(
        read_pickups(write_file("counts.csv", counts[counts.time != "2019-01-03 12:00"])), "time"
    )
    assert len(by_time) == 119
    assert by_time.min() == 60


@pytest.mark.parametrize(("start", "hours", "most"), [("2024-03-30", 71, 6), ("2024-10-26", 72, 12)])
def test_the_hour_that_the_clock_skips_or_repeats(write_file, read_pickups, start, hours, most):
    end = pd.Timestamp(start) + pd.Timedelta(days=3)
    times = pd.date_range(start, end, freq="10min", tz="Europe/Berlin", inclusive="left").tz_convert("UTC")
    path = write_file("trips.csv", pd.DataFrame({"time": times, "zone": np.resize([1, 2, 3], len(times))}))
    by_time = totals(read_pickups(path, local_timezone="Europe/Berlin"), "time")
    assert (len(by_time), by_time.min(), by_time.max()) == (hours, 6, most)
    assert by_time.index[-1].hour == 23


@pytest.mark.parametrize(("start", "width"), [("2015-01-01", 6), ("2015-01-01 02:00", 4)])
def test_the_width_of_bins_is_found(write_file, read_pickups, start, width):
    counts = hourly(start, 5, width)
    product = read_pickups(write_file("counts.csv", counts.drop(index=[4, 9, 10, 11])))
    assert product.record.bin_hours == width
    assert set(totals(product, "time").index) <= set(counts.time)


def test_fine_and_coarse_bins_are_summed_to_the_coarser(write_file, read_pickups):
    fine, coarse = hourly("2015-01-01", 9, pickups=10), hourly("2015-01-10", 2, width=6, pickups=60)
    product = read_pickups(write_file("fine.csv", fine), write_file("coarse.csv", coarse))
    assert product.record.bin_hours == 6
    assert set(product.frame(COUNTS).pickups) == {60}


def test_daily_counts_are_refused(write_file, read_pickups):
    with pytest.raises(InputError, match="time of day"):
        read_pickups(write_file("daily.csv", hourly("2015-01-01", 9, width=24)))


def test_both_ends_of_the_period_are_inclusive(write_file, read_pickups):
    path = write_file("counts.csv", hourly("2019-01-01", 5))
    product = read_pickups(path, start="2019-01-02", end="2019-01-03")
    assert len(totals(product, "time")) == 48
    assert dropped(product) == {"outside the period": 216}
    with pytest.raises(InputError, match="run from 2019-01-01 to 2019-01-05"):
        read_pickups(path, start="2020-01-01")


def test_zones_with_no_or_nearly_no_pickups_are_named(write_file, read_pickups):
    quiet = pd.DataFrame({"time": pd.Timestamp("2019-01-01"), "zone": [8, 9], "pickups": [0, 2]})
    product = read_pickups(write_file("counts.csv", pd.concat([hourly("2019-01-01", 2), quiet])))
    assert product.record.left_out == {"8": "no pickups", "9": "fewer than 10 pickups"}
    assert list(product.frame(PLACES).label) == ["Zone 1", "Zone 2", "Zone 3"]


def test_without_positions_the_busiest_zones_stay(write_file, read_pickups):
    product = read_pickups(write_file("trips.csv", trips("2019-01-01", 2, [1, 2, 2, 3, 3, 4, 5, 5])), zones=3)
    assert list(product.frame(PLACES).node) == ["2", "3", "5"]
    assert "the 3 busiest of 5" in product.warnings[0]
    assert "--zone-file" in product.warnings[0]


# Three districts of Sydney, each with two zones 1 km apart.
CENTRES = {1: (-33.87, 151.2), 2: (-33.87, 151.21), 3: (-33.8, 151.0), 4: (-33.8, 151.01)}
CENTRES |= {5: (-34.0, 151.1), 6: (-34.0, 151.11)}
BY_ZONE = trips("2024-05-01", 2, list(CENTRES), every="4min")
BY_POINT = pd.DataFrame([CENTRES[zone] for zone in BY_ZONE.zone], columns=["lat", "lng"]).assign(
    time=BY_ZONE.time
)


@pytest.fixture
def outlines(write_file):
    features = [
        {
            "type": "Feature",
            "properties": {"zone_id": zone, "name": f"Ward {'ABCDEF'[zone - 1]}"},
            "geometry": mapping(box(lon - 0.005, lat - 0.005, lon + 0.005, lat + 0.005)),
        }
        for zone, (lat, lon) in CENTRES.items()
    ]
    return write_file("zones.geojson", json.dumps({"type": "FeatureCollection", "features": features}))


def test_zones_points_and_stations_group_by_proximity(write_file, read_pickups, outlines):
    stations = BY_POINT.add_prefix("start_").assign(start_station_id=BY_ZONE.zone, start_station_name="Dock")
    for product in (
        read_pickups(write_file("zones.csv", BY_ZONE), zones=3, zone_file=outlines),
        read_pickups(write_file("points.csv", BY_POINT), zones=3),
        read_pickups(write_file("stations.csv", stations), zones=3),
    ):
        assert sorted(product.frame(PLACES).lat.round(2)) == [-34.0, -33.87, -33.8]
        assert list(totals(product, "node")) == [240] * 3


def test_a_zone_file_joins_points_ids_and_names(write_file, read_pickups, outlines):
    named = BY_ZONE.assign(zone=BY_ZONE.zone.map(lambda zone: f"ward_{'abcdef'[zone - 1]}"))
    paths = [
        write_file("a.csv", BY_ZONE[:240]),
        write_file("b.csv", BY_POINT[240:480]),
        write_file("c.csv", named[480:]),
    ]
    product = read_pickups(*paths, zone_file=outlines)
    assert product.tables == read_pickups(write_file("all.csv", BY_ZONE), zone_file=outlines).tables
    assert list(product.frame(PLACES).label) == [f"Ward {letter}" for letter in "ABCDEF"]
    assert len(product.frame(OUTLINES)) == 6
    with pytest.raises(InputError, match="--zone-file"):
        read_pickups(*paths, zones=3)


def test_a_lookup_with_bare_carriage_returns_gives_labels(write_file, read_pickups):
    lookup = write_file("lookup.csv", "LocationID,Borough,Zone\r1,North,Quay\r2,North,Hill\r3,South,Park\r")
    product = read_pickups(write_file("trips.csv", trips("2019-01-01", 1, [1, 2, 3, 7])), zone_file=lookup)
    assert list(product.frame(PLACES).label) == ["Quay", "Hill", "Park"]
    assert product.record.left_out == {"7": "not in the zone file"}


def test_a_zone_file_of_another_city_is_refused(write_file, read_pickups, outlines):
    with pytest.raises(InputError, match="none of its zones"):
        read_pickups(write_file("trips.csv", trips("2019-01-01", 1, [71, 72, 73])), zone_file=outlines)
    with pytest.raises(InputError, match="covers the city"):
        read_pickups(write_file("points.csv", BY_POINT.assign(lat=-BY_POINT.lat)), zone_file=outlines)


@pytest.mark.parametrize("shift", [(0, 0), (85.4, -151.2), (16, 28.9)], ids=["Sydney", "London", "date line"])
def test_points_at_zero_or_far_away_are_dropped(write_file, read_pickups, shift):
    city = BY_POINT.assign(lat=BY_POINT.lat + shift[0], lng=(BY_POINT.lng + shift[1] + 180) % 360 - 180)
    faults = pd.DataFrame({"lat": [0, 400, None, 40.7], "lng": [0, 10, 151, -74], "time": BY_POINT.time[9]})
    product = read_pickups(write_file("points.csv", pd.concat([city, faults])), zones=3)
    assert dropped(product) == {"far outside the city": 1, "no position": 3}
    assert list(totals(product, "node")) == [240] * 3


def test_outlines_keep_a_far_airport(write_file, read_pickups):
    places = {"Quay": (151.2, -33.87), "Hill": (151.21, -33.87), "Airport": (150.3, -33.87)}
    areas = [box(lon - 0.005, lat - 0.005, lon + 0.005, lat + 0.005).wkt for lon, lat in places.values()]
    zone_file = write_file("zones.csv", pd.DataFrame({"zone_id": list(places), "geometry": areas}))
    points = BY_POINT.assign(lat=-33.87, lng=np.resize([151.2, 151.21] * 4 + [150.3], len(BY_POINT)))
    assert (
        totals(read_pickups(write_file("points.csv", points), zone_file=zone_file), "node")["Airport"] == 80
    )


def test_points_have_no_zones_to_keep(write_file, read_pickups):
    with pytest.raises(InputError, match="--zones all"):
        read_pickups(write_file("points.csv", BY_POINT))


@pytest.mark.parametrize("table", [BY_ZONE, BY_POINT], ids=["zones", "points"])
def test_the_order_of_rows_and_files_does_not_matter(write_file, read_pickups, table):
    shuffled = table.sample(frac=1, random_state=0)
    parts = write_file("b.parquet", shuffled[300:]), write_file("a.csv", shuffled[:300])
    assert read_pickups(*parts, zones=3).tables == read_pickups(write_file("all.csv", table), zones=3).tables


def test_other_counts_for_the_same_times_and_zones_are_pointed_out(write_file, read_pickups):
    overlap = read_pickups(
        write_file("b.csv", hourly("2019-01-01", 2)), write_file("c.csv", hourly("2019-01-02", 2, pickups=7))
    )
    assert "same times and zones" in overlap.warnings[0]


def test_a_file_without_pickups_is_skipped_beside_others_and_refused_alone(write_file, read_pickups):
    empty, lookup = write_file("empty.csv", ""), write_file("lookup.csv", "zone,name\n1,Quay\n2,Hill\n")
    product = read_pickups(write_file("trips.csv", BY_ZONE), empty, lookup)
    assert [warning.count("skipped") for warning in product.warnings] == [1, 1]
    with pytest.raises(InputError, match=r"empty\.csv: it is empty"):
        read_pickups(empty)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_NODES", 5, "6 nodes"),
        ("MAX_PLACES", 5, "more than 5 zones"),
        ("MAX_COUNTS", 100, "Shorten the period"),
        ("MAX_PICKUP_YEARS", 0, "Choose a period"),
    ],
)
def test_limits(write_file, read_pickups, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read_pickups(write_file("trips.csv", BY_ZONE))


def test_real_uber_2014(real_data, read_pickups):
    product = read_pickups(*(real_data / "pickups/uber-2014").iterdir(), zones=30)
    files = product.record.inputs
    assert sum(file["rows_read"] for file in files) == 1_880_795
    assert sum(file["rows_used"] for file in files) == totals(product, "node").sum() > 1_875_000
    assert (product.record.first, product.record.last) == ("2014-04-01", "2014-06-30")
    assert len(product.frame(PLACES)) == 30


def test_real_uber_2015(real_data, read_pickups):
    zone_file, folder = real_data / "zones/taxi_zones.zip", real_data / "pickups"
    sample = read_pickups(folder / "uber-raw-data-janjune-15_sample.csv.gz", zones=30, zone_file=zone_file)
    assert dropped(sample) == {"unknown zone": 44}
    wide = read_pickups(folder / "uber_pickups_all_manhattan_wide_6h.csv.gz", zone_file=zone_file)
    assert totals(wide, "time").equals(
        totals(read_pickups(folder / "uber-2015-manhattan-6h.parquet"), "time")
    )
    assert (totals(wide, "time").sum(), wide.record.bin_hours) == (10_371_060, 6)
