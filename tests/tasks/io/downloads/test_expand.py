import os
import uuid
from pathlib import Path

import fsspec
import pytest

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.downloads import expand


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text("x")

    return make


@pytest.fixture
def bucket():
    store, root = fsspec.filesystem("memory"), f"memory://{uuid.uuid4().hex}"
    for name in ("a.csv", "y=2024/b.parquet", "y=2024/_SUCCESS", "odd [1]/c.csv", "zones.csv"):
        store.pipe_file(f"{root}/{name}", b"x")
    yield root
    store.rm(root, recursive=True)


def shown(fetched):
    return [file.path for file in fetched.files]


def test_files_come_sorted_and_once_however_they_are_named(tree, fetch, tmp_path):
    tree("in/b.csv", "in/a.csv", "in/deep/c.csv")
    fetched = fetch("in/b.csv", "in/", "./in/*.csv", "in/deep/../b.csv")
    assert shown(fetched) == ["in/a.csv", "in/b.csv", "in/deep/c.csv"]
    assert fetched.files[0].location == str(tmp_path / "in/a.csv")
    assert fetched == fetch("in/deep/../b.csv", "./in/*.csv", "in/", "in/b.csv")


@pytest.mark.parametrize("path", ["in", "in/**/*", "in/*", "in/**"])
def test_clutter_is_passed_over_in_folders_and_globs(tree, fetch, path):
    clutter = (".DS_Store", "._a.csv", ".git/x.csv", "__MACOSX/a.csv", "_SUCCESS", "_temporary/0/a.parquet")
    clutter += ("~$book.xlsx", "Thumbs.db", "README.txt", "notes.md", "zones.geojson", "a.csv.crc")
    tree(*(f"in/{name}" for name in (*clutter, "_2024.csv", "part-00000", "BRK.B", "aapl.us.txt")))
    fetched = fetch(path)
    assert shown(fetched) == ["in/BRK.B", "in/_2024.csv", "in/aapl.us.txt", "in/part-00000"]
    assert fetched.warnings == ()


def test_files_that_may_hold_data_are_named_when_passed_over(tree, fetch):
    tree("in/a.csv", "in/b.csv.crdownload")
    Path("in/d.csv").symlink_to("gone.csv")
    fetched = fetch("in")
    assert shown(fetched) == ["in/a.csv"]
    assert fetched.warnings == (
        "in: passed over b.csv.crdownload: named as unfinished.",
        "in: passed over d.csv: a broken link, a pipe or a device.",
    )


@pytest.mark.parametrize("path", [".", "**/*"])
def test_own_output_and_excluded_files_are_not_input(tree, fetch, path):
    tree("out/mine.csv", "out/latest.json", "out/runs/1/edges.parquet", "out/cache/x/counts.parquet")
    tree("copy/manifest.json", "copy/edges.parquet", "downloads/tlc/a.parquet", "zones.csv", "runs/trips.csv")
    assert shown(fetch(path, exclude=["zones.csv"])) == ["out/mine.csv", "runs/trips.csv"]


def test_what_is_named_outright_is_taken(tree, fetch):
    tree(".hidden/a.csv", "b.json", "downloads/CACHEDIR.TAG", "downloads/tlc/c.parquet")
    assert shown(fetch(".hidden", "b.json", "downloads")) == [
        ".hidden/a.csv",
        "b.json",
        "downloads/tlc/c.parquet",
    ]


def test_a_literal_path_wins_over_a_pattern(tree, fetch):
    tree("a[1].csv", "a1.csv", "a2.csv", "trips [2024]/x.csv", "trips 2/y.csv")
    assert shown(fetch("a[1].csv")) == ["a[1].csv"]
    assert shown(fetch("a[12].csv")) == ["a1.csv", "a2.csv"]
    assert shown(fetch("trips [2024]/*.csv")) == ["trips [2024]/x.csv"]


def test_home_and_file_urls(tree, fetch, tmp_path, monkeypatch):
    tree("São Paulo #1.csv")
    monkeypatch.setenv("HOME", str(tmp_path))
    file = tmp_path / "São Paulo #1.csv"
    for path in ("~/São Paulo #1.csv", "~/*.csv", file.as_uri(), f"file://{file}"):
        assert [found.location for found in fetch(path).files] == [str(file)]


def test_links_keep_their_names_and_loops_end(tree, fetch):
    tree("store/0001")
    Path("in").mkdir()
    Path("in/AAPL.csv").symlink_to("../store/0001")
    Path("in/again").symlink_to(".")
    assert [Path(file.location).name for file in fetch("in").files] == ["AAPL.csv"]


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("in/trip.csv", "no such file or folder. Did you mean in/trips.csv"),
        ("nowhere/x.csv", "no such file or folder. Looked in"),
        ("in/*.parquet", "no data file has this name or pattern"),
        ("docs", "holds no data files. Hidden and"),
        ("", "is not a path"),
        ("pipe", "pipe or a device"),
        ("x" * 5000, "Check the path|no such file"),
        ("nosuchstore://bucket/x.csv", "cannot open this kind of URL"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_paths_say_what_is_wrong(tree, fetch, path, message):
    tree("in/trips.csv", "docs/README.md")
    os.mkfifo("pipe")
    with pytest.raises(InputError, match=message):
        fetch(path)


def test_no_input_at_all(fetch):
    with pytest.raises(InputError, match="There is no input"):
        fetch()


def test_too_many_files(tree, fetch, monkeypatch):
    tree("in/a.csv", "in/b.csv", "in/c.csv")
    monkeypatch.setattr(expand, "MAX_FILES", 2)
    with pytest.raises(InputError, match="more than 2 files"):
        fetch("in")


def test_an_object_store_is_listed_and_not_copied(fetch, bucket, cache):
    fetched = fetch(bucket, f"{bucket}/**/*.parquet", exclude=[f"{bucket}/zones.csv"])
    expected = [f"{bucket}/{name}" for name in ("a.csv", "odd [1]/c.csv", "y=2024/b.parquet")]
    assert [file.location for file in fetched.files] == shown(fetched) == expected
    assert shown(fetch(f"{bucket}/odd [1]/*.csv")) == [expected[1]]
    assert not cache.exists()
    with pytest.raises(InputError, match="no such file or folder"):
        fetch(f"{bucket}/b.csv")
