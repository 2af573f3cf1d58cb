"""Hive partitions and table formats, as their own libraries write them."""

import json
import sys
import uuid

import deltalake
import duckdb
import fsspec
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError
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
