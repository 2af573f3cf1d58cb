"""What it costs to list a feed of daily files on S3."""

import fsspec
import pytest

LAYOUTS = {"flat": "{:02}.csv", "partitions": "day={:02}/part.csv", "folders": "2024/01/{:02}/part.csv"}


@pytest.mark.parametrize("pattern", ["", "/**/*.csv"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_requests_do_not_grow_with_the_files(store, fetch, layout, pattern):
    counts = []
    for days in (10, 14):
        feed = f"{store.bucket}/{days}/feed"
        files = [f"{feed}/{LAYOUTS[layout].format(day)}" for day in range(days)]
        fsspec.filesystem("s3").pipe(dict.fromkeys(files, b"abc"))
        store.requests.clear()
        assert [file.location for file in fetch(feed + pattern).files] == files
        counts.append(len(store.requests))
    assert counts[0] == counts[1]


@pytest.mark.parametrize("path", ["", "/*.csv", "/a.csv"])
def test_a_listed_file_has_its_size_and_a_version_that_follows_its_content(store, fetch, path):
    found = []
    for content in (b"abc", b"abc", b"abd"):
        fsspec.filesystem("s3").pipe(f"{store.bucket}/feed/a.csv", content)
        found += fetch(f"{store.bucket}/feed{path}").files
    assert [file.size for file in found] == [3, 3, 3]
    assert found[0].version == found[1].version != found[2].version


def test_a_pattern_chooses_among_partitions_and_placeholders_are_not_files(store, fetch):
    s3, feed = fsspec.filesystem("s3"), f"{store.bucket}/feed"
    s3.pipe({f"{feed}/day={day:02}/{name}": b"x" for day in range(11) for name in ("a.csv", "b.csv")})
    for key in ("feed/day=01/", "feed/day=01/empty/", "feed/day=99/"):
        s3.call_s3("put_object", Bucket=store.bucket.removeprefix("s3://"), Key=key)
    assert len(fetch(feed).files) == 22
    chosen = [file.path for file in fetch(f"{feed}/day=?1/a.csv").files]
    assert chosen == [f"{feed}/day=01/a.csv"]
