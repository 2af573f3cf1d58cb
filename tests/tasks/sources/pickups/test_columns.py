"""Columns are found by the words of their names and by their values."""

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.schemas import COUNTS, PLACES

TIMES = pd.date_range("2019-01-14 00:07:11", periods=144, freq="1201s")
IDS = np.resize([4, 79, 161, 161], len(TIMES))
LATER = TIMES + pd.Timedelta(hours=3)
VALUES = {
    "time": TIMES,
    "date": TIMES.strftime("%m/%d/%Y"),
    "clock": TIMES.strftime("%I:%M:%S %p"),
    "epoch": TIMES.as_unit("s").astype("int64"),
    "id": IDS,
    "name": [f"Quay {id_}" for id_ in IDS],
    "later": LATER,
    "later clock": LATER.strftime("%H:%M:%S"),
    "other": IDS[::-1] + 1000,
    "weekday": TIMES.day_name(),
    "span": "00:12:30",
    "row": np.arange(len(TIMES)),
}
HEADERS = {
    "Austin": "Trip ID=row,Return Kiosk ID=other,Checkout Date=date,Checkout Time=clock,Checkout Kiosk ID=id",
    "BCycle": "ReturnTimeLocal=later clock,CheckoutDateLocal=date,CheckoutTimeLocal=clock,CheckoutKiosk=id",
    "Helsinki": "Return=later,Departure=time,Return station id=other,Departure station id=id",
    "Montreal": "end_date=later,start_date=time,emplacement_pk_end=other,emplacement_pk_start=id",
    "Buenos Aires": "fecha_destino_recorrido=later,fecha_origen_recorrido=time,id_estacion_origen=id",
    "Seoul": "반납일시=later,대여일시=time,반납대여소번호=other,대여 대여소번호=id",
    "Hamburg": "DATE_FROM=time,DATE_UNTIL=later,END_RENTAL_ZONE_HAL_ID=other,START_RENTAL_ZONE_HAL_ID=id",
    "bike stations": "bike_id=other,stoptime=later,starttime=time,start_bike_station_id=id",
    "a day beside the time": "date=date,ride_length=span,pickup_ts=epoch,zone=id",
    "a clock of unknown name": "giorno=date,duration=span,orario=clock,zone=id",
    "an id that matches a name": "when=time,luogo=weekday,Sensor_ID=id,Sensor_Name=name",
    "a station of unknown name": "when=time,posto_id=id,n_seq=row",
}


def frame(header):
    return pd.DataFrame(
        {name: VALUES[kind] for name, kind in (cell.split("=") for cell in header.split(","))}
    )


def totals(product):
    return product.frame(COUNTS).groupby("node").pickups.sum().to_dict()


@pytest.mark.parametrize("feed", HEADERS)
def test_headers_of_many_feeds(write_file, read_pickups, feed):
    expected = read_pickups(write_file("plain.csv", frame("time=time,zone=id"))).frame(COUNTS)
    pd.testing.assert_frame_equal(
        read_pickups(write_file("t.csv", frame(HEADERS[feed]))).frame(COUNTS), expected
    )


def test_a_choice_by_values_is_said_and_an_open_one_is_asked(write_file, read_pickups):
    assert (
        "'posto' was read as the zone"
        in read_pickups(write_file("a.csv", frame("t=time,posto=name"))).warnings[0]
    )
    with pytest.raises(InputError, match=r"'posto', 'luogo'.*--node-column"):
        read_pickups(write_file("b.csv", frame("t=time,posto=name,luogo=other")))


def test_a_named_date_is_paired_with_its_own_clock(write_file, read_pickups):
    table = frame("Fecha_Arribo=date,Hora_Retiro=later clock,Hora_Arribo=clock,zone=id")
    expected = read_pickups(write_file("plain.csv", frame("time=time,zone=id"))).tables
    assert read_pickups(write_file("t.csv", table), time_column="Fecha_Arribo").tables == expected


def test_zones_of_a_wide_table_may_be_called_stations(write_file, read_pickups):
    names = ["Penn Station", "Financial District", "zone_7", "Long Island City"]
    table = pd.DataFrame(3, pd.date_range("2019-01-14", periods=48, freq="h", name="time"), names)
    assert totals(read_pickups(write_file("wide.csv", table.reset_index()))) == dict.fromkeys(names, 144)


HOURS = pd.date_range("2019-01-14", periods=24, freq="h")
SPLIT = pd.MultiIndex.from_product([HOURS, [1, 2, 3], ["a", "b"]], names=["time", "zone", "ticket"]).to_frame(
    index=False
)


@pytest.mark.parametrize("name", ["boardings", "number_of_trips", "Einsteiger", "bike_count"])
def test_counts_that_are_split_by_category_are_summed(write_file, read_pickups, name):
    assert set(totals(read_pickups(write_file("t.csv", SPLIT.assign(**{name: 5})))).values()) == {240}


def test_a_number_that_may_be_the_count_is_asked_about(write_file, read_pickups):
    path = write_file("t.csv", SPLIT.drop(columns="ticket").assign(weight=5))
    with pytest.raises(InputError, match="one of: weight; or --count-column none"):
        read_pickups(path)
    assert totals(read_pickups(path, count_column="weight"))["1"] == 240
    assert totals(read_pickups(path, count_column="none"))["1"] == 48


def test_a_running_total_is_not_taken_for_counts(write_file, read_pickups):
    with pytest.raises(InputError, match="running total"):
        read_pickups(write_file("t.csv", SPLIT.assign(entries=(SPLIT.index % 7 + 1).to_numpy().cumsum())))


def test_trips_without_a_station_go_to_the_nearest(write_file, read_pickups):
    trips = frame("started_at=time,start_station_id=id").assign(start_lat=41 + IDS / 1000, start_lng=-87.6)
    dockless = trips.assign(start_station_id=None, start_lat=trips.start_lat + 0.004)
    dockless.loc[0, "start_lat"], dockless.loc[4, "start_lat"] = 12.0, None
    product = read_pickups(write_file("t.csv", pd.concat([dockless] * 8 + [trips])))
    assert totals(product) == {"4": 36 * 9 - 16, "79": 36 * 9, "161": 72 * 9}
    assert product.record.inputs[0]["dropped"] == {"far outside the city": 8, "no zone": 8}
    assert "1,136 rows with coordinates and no station" in product.warnings[0]


def test_ids_that_a_spreadsheet_shortened_are_one_zone_unless_their_names_differ(write_file, read_pickups):
    def nodes(names):
        ids = np.resize(["007", "7", "4.10", "4.1"], len(TIMES))
        trips = pd.DataFrame({"time": TIMES, "station_id": ids, "station_name": np.resize(names, len(TIMES))})
        return list(read_pickups(write_file("t.csv", trips)).frame(PLACES).node)

    assert nodes(["Quay", "Quay", "Hill", "Hill"]) == ["007", "4.10"]
    assert nodes(["Quay", "Quay", "Hill", "Park"]) == ["007", "4.1", "4.10"]


def test_a_list_of_stations_beside_the_trips_is_skipped(write_file, read_pickups):
    stations = frame("id=row,online_date=time").assign(
        name=lambda rows: "Dock " + rows.id.astype(str), lat=41.5, lon=-87.6
    )
    product = read_pickups(
        write_file("trips.csv", frame("time=time,zone=id")), write_file("docks.csv", stations)
    )
    assert "docks.csv: skipped, as it lists each place once" in product.warnings[0]


def test_a_file_with_names_alone_joins_the_ids_of_another(write_file, read_pickups):
    both, named = frame("time=time,station_id=id,station_name=name"), frame("time=time,station_name=name")
    product = read_pickups(write_file("a.csv", both[:72]), write_file("b.csv", named[72:]))
    assert totals(product) == {"4": 36, "79": 36, "161": 72}
