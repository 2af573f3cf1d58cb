import base64
import gzip
import logging
import os
import shutil
import time
import traceback
from pathlib import Path

import pytest

from graphtide.tasks.common.errors import InputError, TransientError

BODY = b"time,zone\n" + b"".join(b"2024-01-01 00:00:00,%d\n" % zone for zone in range(500))
NO_LENGTH = {"Content-Length": None}


@pytest.fixture
def url(server):
    server.files["/trips.csv"] = BODY
    return f"{server.url}/trips.csv"


def local(fetched):
    (file,) = fetched.files
    return Path(file.location)


def visible(cache):
    return sorted(path.name for path in cache.glob("*/**/*") if path.is_file() and path.suffix != ".lock")


def test_a_download_keeps_its_name_and_shows_progress(fetch, url):
    steps = []
    fetched = fetch(url, progress=lambda *step: steps.append(step))
    assert (fetched.files[0].path, local(fetched).name, local(fetched).read_bytes()) == (
        url,
        "trips.csv",
        BODY,
    )
    assert (steps[0], steps[-1]) == (("trips.csv", 0, len(BODY)), ("trips.csv", len(BODY), len(BODY)))
    assert fetched.warnings == ()


def test_an_unchanged_file_is_not_sent_or_touched_and_a_changed_one_is(fetch, server, url):
    before = local(fetch(url)).stat()
    assert local(fetch(url)).stat().st_ctime_ns == before.st_ctime_ns
    server.files["/trips.csv"] = BODY[::-1]
    assert local(fetch(url)).read_bytes() == BODY[::-1]
    assert server.statuses == [200, 304, 200]


@pytest.mark.parametrize(("sent", "trusted"), [("Tue, 02 Jan 2024 00:00:00 GMT", True), (None, False)])
def test_a_date_serves_without_a_tag_unless_it_is_this_very_second(fetch, server, url, sent, trusted):
    modified = "Mon, 01 Jan 2024 00:00:00 GMT"
    server.answer("/trips.csv", 200, BODY, {"Last-Modified": modified, "Date": sent or modified}, times=2)
    before = local(fetch(url)).stat()
    assert local(fetch(url)).stat().st_ino == before.st_ino
    assert server.requests[-1][1]["If-Modified-Since"] == (modified if trusted else None)


def test_a_copied_cache_is_still_current(fetch, server, url):
    os.utime(local(fetch(url)), (0, 0))
    fetch(url)
    assert server.statuses == [200, 304]


def test_transient_errors_are_retried_with_growing_waits(fetch, server, url, waits):
    for status in (500, 502, 503, 408):
        server.answer("/trips.csv", status)
    assert local(fetch(url)).read_bytes() == BODY
    assert [int(wait) for wait in waits] == [1, 2, 4, 8]


@pytest.mark.parametrize(
    ("headers", "wait"),
    [
        ({"Retry-After": "37"}, 37),
        ({"Retry-After": "Mon, 01 Jan 2024 00:00:50 GMT", "Date": "Mon, 01 Jan 2024 00:00:00 GMT"}, 50),
        ({"Retry-After": "soon"}, 1),
    ],
)
def test_retry_after_is_honoured(fetch, server, url, waits, headers, wait):
    server.answer("/trips.csv", 429, b"", headers)
    assert local(fetch(url)).read_bytes() == BODY
    assert list(map(int, waits)) == [wait]


def test_a_wait_that_is_too_long_ends_all_requests_to_that_host(fetch, server, url, waits):
    server.answer("/trips.csv", 429, b"", {"Retry-After": "3600"})
    with pytest.raises(TransientError, match="asked for a wait of 3600 s"):
        fetch(url, url + "2")
    assert (waits, server.statuses) == ([], [429])


def test_a_failing_host_is_not_asked_for_every_file(fetch, server, cache):
    server.absent = 503
    with pytest.raises(TransientError, match="Cannot download 9 files: the server answered 503"):
        fetch(*(f"{server.url}/{number}.csv" for number in range(9)), retries=2)
    assert (len(server.requests), visible(cache)) == (6, [])


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((404,), "404 Not Found"),
        ((401,), "401 Unauthorized"),
        ((304,), "304"),
        ((206, BODY[:99]), "206"),
        ((200, b""), "the file is empty"),
        ((200, b"\n<!DOCTYPE html><title>Sign in</title>"), "a web page, not data"),
        ((200, b"PK\x03\x04 and no more"), "cut short"),
    ],
)
def test_permanent_faults_are_not_retried(fetch, server, url, cache, reply, message):
    server.answer("/trips.csv", *reply)
    with pytest.raises(InputError, match=message):
        fetch(url)
    assert (len(server.requests), visible(cache)) == (1, [])


def test_a_broken_transfer_carries_on_where_it_stopped(fetch, server, url):
    server.script["/trips.csv"] += [lambda handler: handler.serve(cut=1000)] * 2
    assert local(fetch(url)).read_bytes() == BODY
    assert [headers["Range"] for _, headers in server.requests] == [None, "bytes=1000-", "bytes=2000-"]


def test_a_file_that_changes_between_attempts_is_not_spliced(fetch, server, url):
    def cut_and_change(handler):
        server.files["/trips.csv"] = BODY[::-1]
        handler.reply(200, BODY, {"ETag": '"old"'}, cut=1000)

    server.script["/trips.csv"].append(cut_and_change)
    server.answer(
        "/trips.csv",
        206,
        BODY[::-1][1000:],
        {"ETag": '"new"', "Content-Range": f"bytes 1000-{len(BODY) - 1}/{len(BODY)}"},
    )
    assert local(fetch(url)).read_bytes() == BODY[::-1]


def test_a_short_file_is_never_kept(fetch, server, url, cache):
    server.answer("/trips.csv", 200, BODY, {}, 1000, times=5)
    with pytest.raises(TransientError, match="was interrupted"):
        fetch(url)
    assert visible(cache) == []


@pytest.mark.parametrize("whole", [gzip.compress(BODY), b"PAR1" + BODY + b"PAR1"], ids=["gzip", "parquet"])
def test_without_a_length_the_content_shows_a_cut(fetch, server, url, whole):
    server.answer("/trips.csv", 200, whole[:-9], NO_LENGTH)
    server.answer("/trips.csv", 200, whole, NO_LENGTH)
    fetched = fetch(url)
    assert (local(fetched).read_bytes(), fetched.warnings) == (whole, ())


def test_text_without_a_length_comes_with_a_warning(fetch, server, url):
    server.answer("/trips.csv", 200, BODY, NO_LENGTH)
    assert "gave no length" in fetch(url).warnings[0]


@pytest.mark.parametrize(("name", "unpacked"), [("/a.csv", True), ("/a.csv.gz", False)])
def test_content_encoding_is_undone(fetch, server, name, unpacked):
    packed = gzip.compress(BODY)
    server.answer(name, 200, packed, {"Content-Encoding": "gzip"})
    assert local(fetch(server.url + name)).read_bytes() == (BODY if unpacked else packed)


def test_a_silent_server_times_out(fetch, server, url):
    server.script["/trips.csv"].append(lambda handler: server.release.wait(30))
    with pytest.raises(TransientError, match=r"timed out after 0\.3 s"):
        fetch(url, timeout_seconds=0.3, retries=0)


def test_a_trickle_times_out(fetch, server, url):
    def trickle(handler):
        handler.reply(200, BODY, cut=0)
        while not server.release.is_set():
            handler.wfile.write(b"x")
            time.sleep(0.02)

    server.script["/trips.csv"].append(trickle)
    with pytest.raises(TransientError, match=r"slowed to under|timed out"):
        fetch(url, timeout_seconds=0.3, retries=0)


@pytest.mark.parametrize("headers", [{}, NO_LENGTH])
def test_a_download_over_the_limit_is_refused(fetch, server, url, headers):
    server.answer("/trips.csv", 200, BODY, headers)
    with pytest.raises(InputError, match="max_gigabytes"):
        fetch(url, max_gigabytes=1e-6)


def test_a_login_goes_to_its_own_server_and_nowhere_else(fetch, servers, server, url, cache, caplog):
    front = servers()
    front.answer("/trips.csv", 302, b"", {"Location": f"{url}?signature=hunter2"})
    secret = front.url.replace("//", "//ann:hunter2@") + "/trips.csv?key=hunter2"
    with caplog.at_level(logging.INFO):
        fetched = fetch(secret)
        with pytest.raises(InputError) as refusal:
            fetch(secret)
    assert local(fetched).read_bytes() == BODY
    assert front.requests[0][1]["Authorization"] == f"Basic {base64.b64encode(b'ann:hunter2').decode()}"
    assert server.requests[0][1]["Authorization"] is None
    stored = b"".join(path.read_bytes() for path in cache.rglob("*") if path.is_file()).decode()
    told = [repr(fetched), caplog.text, stored, *traceback.format_exception(refusal.value)]
    assert "HTTP Request" in caplog.text
    assert "hunter2" not in "".join(told)


def test_a_redirect_loop_ends(fetch, server, url):
    server.answer("/trips.csv", 302, b"", {"Location": "/trips.csv"}, times=50)
    with pytest.raises(InputError, match="too many redirects"):
        fetch(url)


@pytest.mark.parametrize(
    "url", ["http://", "http://ann:hun/ter2@127.0.0.1/x.csv", "http://[::1/x", "http://a..b/x"]
)
def test_malformed_urls(fetch, url):
    with pytest.raises(InputError, match="not a valid URL") as refusal:
        fetch(url, offline=True)
    assert "ter2" not in str(refusal.value)


def test_urls_that_differ_only_in_a_secret_stay_apart(fetch, server):
    server.files = {"/export?key=1": b"a", "/export?key=2": b"b"}
    files = fetch(*(server.url + path for path in server.files)).files
    assert [file.path for file in files] == [f"{server.url}/export", f"{server.url}/export (2)"]
    assert {Path(file.location).read_bytes() for file in files} == {b"a", b"b"}


def test_without_a_network_the_copy_is_used_with_a_warning(fetch, server, url):
    first = fetch(url)
    server.unplug()
    second = fetch(url)
    assert second.files == first.files
    assert second.warnings == (
        "trips.csv: used the copy in the cache, which may be out of date (no connection to the server).",
    )


def test_without_a_network_or_a_copy_it_says_what_to_put_where(fetch, server, url, waits):
    server.unplug()
    with pytest.raises(TransientError) as failure:
        fetch(url, url + "2")
    assert sum(waits) < 2
    place = Path(str(failure.value).splitlines()[1].removeprefix(f"  put {url} at "))
    place.write_bytes(b"by hand")
    assert local(fetch(url)).read_bytes() == b"by hand"


def test_a_withdrawn_url_is_an_error_despite_a_copy(fetch, server, url):
    fetch(url)
    server.files.clear()
    with pytest.raises(InputError, match="404"):
        fetch(url)


def test_a_damaged_copy_is_replaced_and_never_used(fetch, url):
    path = local(fetch(url))
    path.write_bytes(BODY[:100])
    with pytest.raises(InputError, match="shorter than when it was downloaded"):
        fetch(url, offline=True)
    assert local(fetch(url)).read_bytes() == BODY


@pytest.mark.parametrize("content", ["", "[1]", '{"size": "x"}'])
def test_a_damaged_record_costs_one_download(fetch, server, url, content):
    local(fetch(url)).with_name(".trips.csv.record").write_text(content)
    assert local(fetch(url)).read_bytes() == BODY
    assert server.statuses == [200, 200]


def test_offline_makes_no_request(fetch, server, url, cache):
    first = fetch(url)
    assert fetch(url, offline=True) == first
    shutil.rmtree(cache)
    with pytest.raises(InputError, match="offline is set"):
        fetch(url, offline=True)
    assert len(server.requests) == 1


def test_a_cache_that_cannot_be_written(fetch, url, cache):
    cache.write_text("a file")
    with pytest.raises(InputError, match="cannot keep it in"):
        fetch(url)
