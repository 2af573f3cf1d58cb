"""`query` through the whole pipeline."""

import pandas as pd
import pytest

from graphtide import InputError
from tests.support import assert_same_graph, computed, debris, run

QUERY = "SELECT day AS date, ticker, open, close, scan FROM prices ORDER BY 2, 1"


def test_a_query_gives_the_files_graph_and_a_rerun_notices_a_changed_row(
    database, prices, reference, tmp_path
):
    rows = [
        f"('{row.Date}', '{file.stem}', {row.Open}, {row.Close})".replace("nan", "NULL")
        for file in sorted(prices.iterdir())
        for row in pd.read_csv(file).itertuples()
    ]
    database.execute(
        "CREATE TABLE prices (day DATE, ticker TEXT, open DOUBLE PRECISION, close DOUBLE PRECISION)",
        f"INSERT INTO prices VALUES {', '.join(rows)}",
    )
    kind, value = {
        "postgres": ("BYTEA", r"'\xff00'"),
        "duckdb": ("BLOB", r"'\xFF\x00'"),
        "sqlite": ("BLOB", "x'ff00'"),
    }[database.kind]
    database.execute(f"ALTER TABLE prices ADD COLUMN scan {kind} DEFAULT {value}")
    out = tmp_path / "out"

    def query(**settings):
        return run("stocks", database.path, out, query=QUERY, settle_seconds=600, **settings)

    first = query()
    assert_same_graph(first, reference)
    assert query(skip_unchanged=True).location == first.location
    database.execute("UPDATE prices SET close = close + 0.01 WHERE day = '2016-03-01'")
    assert "ingest" in computed(query(skip_unchanged=True))

    assert debris(out) == []
    assert "--query" in first.manifest["command"]
    assert [file for file in out.rglob("*") if file.is_file() and b"s3c/r" in file.read_bytes()] == []


def test_a_database_needs_a_query(database, tmp_path):
    database.execute("CREATE TABLE prices (day DATE)")
    with pytest.raises(InputError, match=r"this is a database.*--query") as failure:
        run("stocks", database.path, tmp_path / "out")
    assert "s3c/r" not in str(failure.value)


def test_a_query_needs_a_database(prices, tmp_path):
    with pytest.raises(InputError, match="not a DuckDB or SQLite database"):
        run("stocks", prices, tmp_path, query=QUERY)
