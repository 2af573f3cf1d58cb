"""Hive partitions and table formats, as their own libraries write them."""

import json
import shutil
import sys
import uuid
from pathlib import Path

import deltalake
import duckdb
import fsspec
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.scratch import scratch_under
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.inspection import inspect_paths

TICKERS = ["A/B", "C D", "^X"]
PRICES = pd.DataFrame(
    [
        (day.date(), ticker, 10.5, 10.6)
        for day in pd.bdate_range("2024-03-04", periods=3)
        for ticker in TICKERS
    ],
    columns=["date", "ticker", "open", "close"],
)


def inspect(*paths):
    found = inspect_paths(list(map(str, paths)), ReadOptions())
    return found.rows, found.nodes, found.last


WHOLE = (9, TICKERS, "2024-03-06")


@pytest.fixture
def delta(tmp_path):
    for table in (PRICES.assign(ticker="OLD"), PRICES):
        deltalake.write_deltalake(tmp_path / "my table", table, partition_by=["ticker"], mode="overwrite")
    return tmp_path / "my table"


def test_partitions_as_duckdb_writes_them(tmp_path):
    duckdb.from_df(PRICES).write_csv(str(tmp_path / "lake"), partition_by=["date", "ticker"])
    assert inspect(tmp_path / "lake") == WHOLE


def test_a_partition_of_any_name_stands_for_the_ticker_if_nothing_else_does(tmp_path):
    PRICES.rename(columns={"ticker": "papel"}).to_parquet(tmp_path / "lake", partition_cols=["papel"])
    assert inspect(tmp_path / "lake") == WHOLE


def test_a_delta_table_is_its_latest_version_however_it_is_named(delta):
    assert inspect(delta) == inspect(delta.parent) == inspect(*delta.glob("*/*.parquet")) == WHOLE
    assert inspect(delta / "ticker=%5EX") == (3, ["^X"], "2024-03-06")
    with pytest.raises(InputError, match="no longer part of the Delta table"):
        inspect(delta / "ticker=OLD")


def test_a_delta_table_in_a_store_is_read_from_its_checkpoint(delta):
    deltalake.DeltaTable(delta).create_checkpoint()
    store, url = fsspec.filesystem("memory"), f"memory://{uuid.uuid4().hex}/table"
    store.put(str(delta), url, recursive=True)
    assert inspect(url) == WHOLE


@pytest.mark.parametrize("name", ["my%20table", "a%2Fb"])
def test_a_percent_sign_in_the_name_of_a_folder_is_literal(delta, name):
    table = delta.rename(delta.with_name(name))
    with scratch_under(table.parent / f"out {name}"):
        assert inspect(table) == WHOLE


def test_a_half_written_hint_at_the_checkpoint_does_no_harm(delta):
    deltalake.DeltaTable(delta).create_checkpoint()
    (delta / "_delta_log/_last_checkpoint").write_text("{")
    assert inspect(delta) == WHOLE


@pytest.fixture
def delta_on_s3(delta, store):
    fsspec.filesystem("s3").put(str(delta), f"{store.bucket}/lake/table", recursive=True)
    return f"{store.bucket}/lake/table"


def test_a_server_error_while_the_log_is_copied_is_transient(delta_on_s3, store):
    store.fail("GET .*_delta_log/0+1.json", 500, "InternalError")
    assert inspect(delta_on_s3) == WHOLE
    store.fail("GET .*_delta_log/0+1.json", 500, "InternalError", times=99)
    with pytest.raises(TransientError, match=r"1\.json: InternalError"):
        inspect(delta_on_s3)


@pytest.mark.parametrize("inside", ["", "/ticker=OLD"])
def test_a_log_that_may_not_be_listed_is_not_bypassed(delta_on_s3, store, inside):
    store.fail("prefix=.*_delta_log", 403, "AccessDenied", times=99)
    with pytest.raises(InputError, match="listing its log was refused"):
        inspect(delta_on_s3 + inside)


def test_nor_is_it_on_disk(delta, monkeypatch):
    def refuse_the_log(folder, iterdir=Path.iterdir):
        if folder.name == "_delta_log" and folder.exists():
            raise PermissionError(13, "Permission denied")
        return iterdir(folder)

    monkeypatch.setattr(Path, "iterdir", refuse_the_log)  # Permissions would not hold root back.
    with pytest.raises(InputError, match="listing its log was refused"):
        inspect(delta)


def test_a_file_is_read_without_the_right_to_list_and_the_doubt_is_named(store, fetch):
    fsspec.filesystem("s3").pipe(url := f"{store.bucket}/lake/a.parquet", b"x")
    store.fail("prefix=|_delta_log", 403, "AccessDenied", times=99)
    fetched = fetch(url)
    assert [file.location for file in fetched.files] == [url]
    assert ["If this is a Delta table" in warning for warning in fetched.warnings] == [True]


@pytest.mark.parametrize(("kind", "inside"), [("zip", "my table"), ("gztar", ".")])
def test_a_delta_table_in_an_archive_is_its_latest_version(delta, tmp_path, kind, inside):
    def packed():
        return shutil.make_archive(tmp_path / "packed", kind, delta if inside == "." else tmp_path, inside)

    # Only the log knows the ticker once the folders are named at random, as Databricks may name them.
    (delta / "ticker=%5EX").rename(delta / "q7")
    commit = max(delta.glob("_delta_log/*.json"))
    commit.write_text(commit.read_text().replace("ticker=%255EX", "q7"))
    assert inspect(packed()) == WHOLE
    with pytest.raises(InputError, match="Give the archive itself"):
        inspect(f"{kind.removeprefix('gz')}://q7::file://{packed()}")
    shutil.rmtree(delta / "q7")
    with pytest.raises(InputError, match=r"packed.*not in its folder"):
        inspect(packed())


@pytest.mark.parametrize(("mark", "name"), [("metadata/v1.metadata.json", "Iceberg"), (".hoodie/a", "Hudi")])
def test_other_table_formats_are_refused_in_an_archive_too(tmp_path, write_file, mark, name):
    write_file(f"table/{mark}", "{}")
    write_file("table/data/0.parquet", PRICES)
    with pytest.raises(InputError, match=name):
        inspect(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "table"))


def test_a_delta_table_that_lost_a_file_is_refused(delta):
    next(delta.glob("ticker=%5EX/*")).unlink()
    with pytest.raises(InputError, match="not in its folder"):
        inspect(delta)


def test_a_delta_table_needs_the_extra(delta, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match=r"graphtide\[delta\]"):
        inspect(delta)


def test_a_damaged_log_is_bad_input(delta):
    max(delta.glob("_delta_log/*.json")).write_text("{")
    with pytest.raises(InputError, match="Delta log cannot be read"):
        inspect(delta)


@pytest.mark.parametrize("has_deleted_rows", [False, True])
def test_deletion_vectors_are_refused_only_where_used(tmp_path, has_deleted_rows):
    deltalake.write_deltalake(tmp_path, PRICES, configuration={"delta.enableDeletionVectors": "true"})
    if not has_deleted_rows:
        assert inspect(tmp_path) == WHOLE
        return
    log = next(tmp_path.glob("_delta_log/*.json"))
    actions = [json.loads(line) for line in log.read_text().splitlines()]
    vector = {"storageType": "u", "pathOrInlineDv": "vBn[lx{q8@P<9BNH/isA", "offset": 1, "sizeInBytes": 36}
    next(action["add"] for action in actions if "add" in action)["deletionVector"] = vector | {
        "cardinality": 2
    }
    log.write_text("\n".join(map(json.dumps, actions)))
    with pytest.raises(InputError, match="deletion vectors"):
        inspect(tmp_path)


@pytest.mark.parametrize("inside", ["", "data"])
def test_an_iceberg_table_is_refused_by_name(tmp_path, write_file, inside):
    write_file("table/metadata/00001-ab.metadata.json", "{}")
    write_file("table/data/day=2024-03-04/0.parquet", PRICES)
    with pytest.raises(InputError, match="Iceberg"):
        inspect(tmp_path / "table" / inside)
