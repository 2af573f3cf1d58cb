import functools
import io
import zipfile
from pathlib import Path

import pytest

from graphtide.tasks.common.errors import InputError, TransientError


def parquet(text):
    return f"PAR1 {text} PAR1".encode()


def zipped():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("inside", "x")
    return content.getvalue()


def route(month, service="yellow"):
    return f"/trip-data/{service}_tripdata_{month}.parquet"


def months(fetched):
    return [file.path.removesuffix(".parquet")[-7:] for file in fetched.files]


@pytest.fixture
def mirror(fetch, server):
    """Fetch from a server with TLC's files up to March 2024, and Uber's. Today is 15 June 2024."""
    server.absent = 403
    for month in ("2023-10", "2023-11", "2023-12", "2024-01", "2024-02", "2024-03"):
        server.files[route(month)] = parquet(month)
    for month in ("apr", "may", "jun", "jul", "aug", "sep"):
        server.files[f"/uber-trip-data/uber-raw-data-{month}14.csv"] = b"x"
    for path in ("/misc/taxi_zones.zip", "/uber-trip-data/uber-raw-data-janjune-15.csv.zip"):
        server.files[path] = zipped()
    return functools.partial(fetch, dataset="tlc-monthly", base_url=server.url)


def test_a_period_takes_the_months_it_touches_and_the_zones(mirror, cache):
    fetched = mirror(start="2023-12-31", end="2024-02-01")
    assert (months(fetched), fetched.warnings) == (["2023-12", "2024-01", "2024-02"], ())
    assert fetched.zone_file == str(cache / "tlc/taxi_zones.zip")


@pytest.mark.parametrize("status", [403, 404])
def test_months_not_yet_published_are_skipped_and_named(mirror, server, status):
    server.absent = status
    fetched = mirror(start="2024-03-01", end="2031-01-01")
    assert months(fetched) == ["2024-03"]
    assert fetched.warnings == (
        "Skipped TLC's yellow trips of 2024-04, 2024-05, 2024-06: not published yet.",
    )


def test_a_long_run_of_months_is_named_by_its_ends(mirror):
    assert "2024-04 to 2024-09: long due" in mirror(last_days=9, now="2025-02-01T00:00").warnings[0]


def test_a_gap_is_not_called_unpublished(mirror, server):
    del server.files[route("2024-02")]
    (warning,) = mirror(start="2023-12-01", end="2024-03-31", now="2024-05-15T00:00").warnings
    assert "2024-02: the server answered 403 Forbidden, though later months are there" in warning


@pytest.mark.parametrize("status", [403, 404])
@pytest.mark.parametrize("options", [{"start": "2023-12-01"}, {"last_days": 120}, {"end": "2024-01-31"}])
def test_a_month_that_is_long_due_is_never_absent(mirror, server, status, options):
    server.absent = status
    del server.files[route("2024-01")]
    with pytest.raises(TransientError, match=r"2024-01\.parquet.* long due"):
        mirror(**({"last_days": 40} if "end" in options else {}), **options)


def test_tlcs_own_host_cannot_have_stopped_long_ago(mirror, server, monkeypatch):
    monkeypatch.setattr("graphtide.tasks.io.downloads.tlc.HOST", server.url)
    with pytest.raises(TransientError, match="long due"):
        mirror(base_url=None, last_days=30, now="2025-02-01T00:00")


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "text/html"}])
def test_a_block_is_waited_out_and_never_reads_as_unpublished(mirror, server, headers):
    block = 403, b'<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01//EN"><HTML>Request blocked.</HTML>', headers
    server.answer(route("2024-03"), *block, times=7)
    server.answer(route("2024-04"), 403, b'<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>')
    with pytest.raises(TransientError, match="blocking or limiting"):
        mirror(start="2024-02-01")
    fetched = mirror(start="2024-02-01")
    assert months(fetched) == ["2024-02", "2024-03"]
    assert "2024-04, 2024-05, 2024-06: not published yet" in fetched.warnings[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"last_days": 31}, ["2024-03"]),
        ({"last_days": 32}, ["2024-02", "2024-03"]),
        ({"last_days": 11, "end": "2024-01-10"}, ["2023-12", "2024-01"]),
        ({"last_days": 31, "now": "2026-01-01T00:00"}, ["2024-03"]),
        ({}, ["2023-10", "2023-11", "2023-12", "2024-01", "2024-02", "2024-03"]),
    ],
)
def test_last_days_count_back_from_the_newest_month(mirror, options, expected):
    assert months(mirror(**options)) == expected


def test_a_refresh_fetches_only_new_and_replaced_months(mirror, server):
    mirror(start="2024-01-01")
    server.files |= {route("2024-02"): parquet("corrected"), route("2024-04"): parquet("new")}
    server.statuses.clear()
    fetched = mirror(start="2024-01-01")
    assert server.statuses == [304, 200, 304, 200, 403, 403, 304]
    assert Path(fetched.files[1].location).read_bytes() == parquet("corrected")
    assert any("TLC has replaced 2024-02" in warning for warning in fetched.warnings)


def test_another_service_from_its_first_month_without_zones(mirror, server):
    server.files[route("2019-02", "fhvhv")] = parquet("first")
    fetched = mirror(service="fhvhv", start="2010-01-01", end="2019-02-28", with_zones=False)
    assert (months(fetched), fetched.zone_file, len(server.requests)) == (["2019-02"], None, 1)


def test_a_server_fault_is_not_taken_for_an_unpublished_month(mirror, server):
    server.answer(route("2024-03"), 503, times=5)
    with pytest.raises(TransientError, match="yellow_tripdata_2024-03"):
        mirror(last_days=60)


@pytest.mark.parametrize("options", [{"last_days": 40}, {"start": "2024-02-01"}])
@pytest.mark.parametrize("now", ["2024-06-15T00:00", "2024-07-20T00:00"])
def test_without_a_network_the_cached_months_serve(mirror, server, options, now):
    mirror(**options)
    server.unplug()
    fetched = mirror(now=now, **options)
    assert months(fetched) == ["2024-02", "2024-03"]
    assert any("may be out of date" in warning for warning in fetched.warnings)
    assert any("2024-04" in warning and "not in the cache" in warning for warning in fetched.warnings)


def test_cached_months_serve_when_the_server_blocks_us(mirror, server):
    mirror(last_days=40)
    server.files.clear()
    assert months(mirror(last_days=40)) == ["2024-02", "2024-03"]


@pytest.mark.parametrize(
    "options",
    [
        {"last_days": 40},
        {"start": "2023-12-01", "end": "2024-01-31"},
        {"start": "2024-03-01", "end": "2024-03-31"},
        {"dataset": "uber-2015"},
    ],
)
def test_the_files_that_an_error_asks_for_are_enough(mirror, server, options):
    server.unplug()
    with pytest.raises(TransientError) as failure:
        mirror(**options)
    steps = [
        line.removeprefix(f"  put {server.url}").split(" at ") for line in str(failure.value).splitlines()[1:]
    ]
    for path, place in steps:
        Path(place).write_bytes(server.files[path])
    fetched = mirror(**options)
    assert [*(file.location for file in fetched.files), fetched.zone_file] == [place for _, place in steps]


def test_half_a_file_put_by_hand_is_refused(mirror, cache):
    (cache / "tlc").mkdir(parents=True)
    (cache / "tlc/yellow_tripdata_2024-01.parquet").write_bytes(parquet("a long month")[:-3])
    with pytest.raises(InputError, match="the copy there is cut short"):
        mirror(start="2024-01-01", end="2024-01-31", offline=True)


def test_uber_2015_is_downloaded_once(mirror, server):
    first = mirror(dataset="uber-2015")
    assert [Path(first.files[0].location).name, Path(first.zone_file).name] == [
        "uber-raw-data-janjune-15.csv.zip",
        "taxi_zones.zip",
    ]
    assert (mirror(dataset="uber-2015"), len(server.requests)) == (first, 2)


def test_uber_2014_takes_the_months_of_the_period(mirror):
    def names(**options):
        return [file.path[-9:-6] for file in mirror(dataset="uber-2014", **options).files]

    assert len(names()) == 6
    assert names(start="2014-05-31", end="2014-06-01") == ["jun", "may"]
    assert names(last_days=30) == ["sep"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dataset": "uber-2015", "start": "2016-01-01"}, "covers 2015-01-01 to 2015-06-30"),
        ({"start": "2024-05-01"}, "set an earlier start"),
        ({"service": "green", "last_days": 30}, "no month from"),
        ({"start": "2030-01-01"}, "run from 2009-01"),
        ({"source": "stocks"}, "holds pickups, not stocks"),
    ],
)
def test_requests_that_no_file_can_meet(mirror, options, message):
    with pytest.raises(InputError, match=message):
        mirror(**options)


def test_uber_2014_takes_only_names_from_the_zones_and_can_do_without(mirror, server):
    zones = server.files.pop("/misc/taxi_zones.zip")
    without = mirror(dataset="uber-2014", last_days=30)
    assert (len(without.files), without.labels) == (1, None)
    assert "not named after TLC's zones" in without.warnings[0]
    server.files["/misc/taxi_zones.zip"] = zones
    fetched = mirror(dataset="uber-2014", last_days=30)
    assert (Path(fetched.labels).name, fetched.zone_file, fetched.warnings) == ("taxi_zones.zip", None, ())
