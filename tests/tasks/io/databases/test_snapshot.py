import contextlib
import sqlite3
import sys
from datetime import UTC, datetime

import duckdb
import pyarrow.parquet as pq
import pytest

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.io.databases.kinds import without_file_scheme
from graphtide.tasks.io.databases.snapshot import save_result
from tests.databases import PASSWORD
from tests.support import free_port


def only(kind):
    return pytest.mark.parametrize("database", [kind], indirect=True)


@pytest.fixture
def ask(database, tmp_path):
    database.execute(
        "CREATE TABLE sales (shop TEXT, amount DECIMAL(9, 3))",
        "INSERT INTO sales VALUES ('Zürich', 1.234), ('a;b', 10), (NULL, NULL)",
    )

    def ask(query, path=database.path):
        save_result(path, "shown", query, tmp_path / "result.parquet")
        return pq.read_table(tmp_path / "result.parquet").to_pydict()

    return ask


@pytest.mark.parametrize("ending", ["", ";", " -- it's all", "; -- done\n"])
def test_rows_arrive_as_they_are(ask, ending):
    found = ask(f"/* sales */ SELECT * FROM sales WHERE shop LIKE '%' OR shop = ';' OR shop IS NULL{ending}")
    assert found["shop"] == ["Zürich", "a;b", None]
    assert [amount and float(amount) for amount in found["amount"]] == [1.234, 10.0, None]


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM sales",
        "SELECT 1; COMMIT; DELETE FROM sales",
        "WITH gone AS (DELETE FROM sales RETURNING *) SELECT * FROM gone",
        "WITH one AS (SELECT 1) DELETE FROM sales RETURNING *",
        "SELECT * INTO other FROM sales",
    ],
)
def test_a_query_cannot_write(ask, query):
    with pytest.raises(InputError, match="--query"):
        ask(query)
    assert len(ask("SELECT * FROM sales")["shop"]) == 3


@pytest.mark.parametrize(
    ("query", "words"), [("SELECT * FROM sails", "sails"), ("SELECT * FROM sales WHERE 1 = 0", "no rows")]
)
def test_a_wrong_query_is_one_line(ask, query, words):
    with pytest.raises(InputError, match=f"^shown: .*{words}.*$"):
        ask(query)


def test_a_repeated_column_name_gets_a_number(ask):
    assert len(ask("SELECT * FROM sales a JOIN sales b ON a.shop = b.shop")) == 4


def test_a_long_result_is_whole_and_has_the_same_bytes_each_time(ask, tmp_path, monkeypatch):
    query = "WITH RECURSIVE t(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM t WHERE n < 399) "
    query += "SELECT 400 * a.n + b.n AS n FROM t a, t b ORDER BY 1"
    assert ask(query)["n"] == list(range(160_000))
    first = (tmp_path / "result.parquet").read_bytes()
    monkeypatch.setattr("graphtide.tasks.io.databases.sqlite_file._BATCH_ROWS", 9_999)
    ask(query)
    assert (tmp_path / "result.parquet").read_bytes() == first


@only("sqlite")
def test_sqlite_columns_may_change_type(ask, database, monkeypatch):
    monkeypatch.setattr("graphtide.tasks.io.databases.sqlite_file._BATCH_ROWS", 2)
    database.execute(
        "CREATE TABLE mixed (late, number, text)",
        "INSERT INTO mixed VALUES (NULL, 1, 1), (NULL, 2, 2), (3, 2.5, 'n/a'), (4, 3, 4)",
    )
    assert ask("SELECT * FROM mixed") == {
        "late": [None, None, 3, 4],
        "number": [1, 2, 2.5, 3],
        "text": ["1", "2", "n/a", "4"],
    }


@only("sqlite")
def test_rows_still_in_sqlites_log_are_read(ask, database):
    with contextlib.closing(sqlite3.connect(database.path, isolation_level=None)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("INSERT INTO sales VALUES ('new', 1)")
        assert ask("SELECT * FROM sales")["shop"][-1] == "new"


@only("duckdb")
def test_a_duckdb_file_that_the_caller_has_open_is_named(ask, database):
    with duckdb.connect(database.path), pytest.raises(InputError, match="Close that connection"):
        ask("SELECT 1")


@only("postgres")
def test_postgres_types(ask, database):
    database.execute("CREATE TYPE size AS ENUM ('small')")
    code = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
    found = ask(
        f"SELECT '{code}'::uuid AS id, avg(amount) AS mean, 'small'::size AS size, "
        "'2024-01-01 09:00+09'::timestamptz AS time FROM sales"
    )
    moment = datetime(2024, 1, 1, tzinfo=UTC)
    assert found == {"id": [code], "mean": [5.617], "size": ["small"], "time": [moment]}


@only("postgres")
def test_money_is_in_whole_units(ask, database):
    database.execute("CREATE DOMAIN price AS money")
    found = ask(
        "SELECT 12.34::money AS a, 1234::bigint AS b, 0.05::price AS c, NULL::money AS d ORDER BY 1 -- end"
    )
    assert found == {"a": [12.34], "b": [1234], "c": [0.05], "d": [None]}


@only("postgres")
@pytest.mark.parametrize(("encoding", "text"), [("LATIN1", "Zürich"), ("EUC_JP", "東京")])
def test_a_database_in_another_encoding(ask, database, encoding, text):
    name = encoding.lower()
    database.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
    stored = f"convert_from('\\x{text.encode(encoding).hex()}', '{encoding}')"
    found = ask(f'SELECT {stored} AS "{text}"', database.path.removesuffix("postgres") + name)
    assert found == {text: [text]}


@only("postgres")
@pytest.mark.parametrize("rows", [1, 20], ids=["at once", "after the first batch"])
def test_a_statement_timeout_is_no_outage(ask, database, rows):
    query = f"SELECT repeat('x', 1000000), pg_sleep(n / {rows} * 60)::text FROM generate_series(1, {rows}) n"
    with pytest.raises(InputError, match="longer than statement_timeout"):
        ask(query, f"{database.path}?options=-c%20statement_timeout%3D800")


def test_a_column_that_parquet_cannot_hold_becomes_text(ask, database):
    if database.kind == "sqlite":
        found = ask("SELECT x'ff00' AS odd UNION ALL SELECT 1")
    else:
        found = ask("SELECT INTERVAL '1 day' AS odd UNION ALL SELECT INTERVAL '2 days'")
    assert len({text for text in found["odd"] if isinstance(text, str)}) == 2


@only("postgres")
@pytest.mark.parametrize(
    ("part", "changed", "error", "words"),
    [
        (PASSWORD, f"{PASSWORD}%zz", InputError, "password authentication failed"),
        ("/postgres", "/nowhere", InputError, '"nowhere" does not exist'),
        (":{port}", f":{free_port()}", TransientError, "not available"),
        ("/postgres", "/postgres?usr=a@127.0.0.1:{port}", InputError, "write @ in a parameter as %40"),
    ],
    ids=["password", "database", "port", "parameter"],
)
def test_a_failure_to_connect_keeps_the_password(ask, database, part, changed, error, words):
    with pytest.raises(error, match=words) as failure:
        ask("SELECT 1", database.path.replace(*(text.format(port=database.port) for text in (part, changed))))
    assert "s3c" not in str(failure.value)


@only("postgres")
def test_a_connection_lost_midway_is_transient_and_leaves_no_result(ask, tmp_path):
    with pytest.raises(TransientError):
        ask("SELECT n, n < 50000 OR pg_terminate_backend(pg_backend_pid()) FROM generate_series(1, 99999) n")
    assert not (tmp_path / "result.parquet").exists()


def test_without_the_extra_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "adbc_driver_postgresql", None)
    with pytest.raises(InputError, match=r"graphtide\[postgres\]"):
        save_result("postgresql://127.0.0.1/shop", "shown", "SELECT 1", tmp_path / "result.parquet")


def test_a_files_url(tmp_path):
    (file := tmp_path / "a.db").touch()
    urls = [f"sqlite:///{file}", f"duckdb://{file}", "sqlite:///a.db", "s3://bucket/a.db"]
    assert list(map(without_file_scheme, urls)) == [str(file), str(file), "a.db", "s3://bucket/a.db"]
