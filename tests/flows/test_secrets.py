"""Plant a made-up secret in every kind of address, and search all that a run writes, prints and raises."""

import contextlib
import functools
import logging
import re
import shutil
import socket
import sqlite3
import threading
import traceback
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, quote_plus

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

import graphtide
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks.io.urls import redact, redact_values, redact_within
from tests.databases import Database
from tests.support import cli, wait_for

# Every secret is made of these pieces, so that any part of one that escapes is found.
PIECES = ("19283", "Zqxv", "wKjz7")
LEAK = re.compile("|".join(PIECES), re.IGNORECASE)
secrets = st.builds(
    lambda pieces, marks: "".join(piece + mark for piece, mark in zip(pieces, marks, strict=True)),
    st.permutations(PIECES),
    st.lists(st.text("#?/@:;&=%+ '\"\\[]{},.!é", max_size=2), min_size=3, max_size=3),
)

# {raw} is the secret as people paste it; the other fields are escaped as their place requires.
URLS = [
    *(f"{scheme}://an:{{raw}}@{{host}}/prices.csv" for scheme in ("http", "ftp", "s3", "memory", "mysql")),
    "postgresql://an:{raw}@{host}/db",
    "postgresql+psycopg://an@corp:{raw}@{host}/db?sslmode=disable",
    "postgresql://an@{host}/db?password={raw}",
    "sqlite+pysqlcipher://:{raw}@/prices.db",
    "duckdb:///prices.db?motherduck_token={raw}",
    "http://{escaped}@{host}/prices.csv",
    "http://{host}/prices.csv?year=2024&access_token={raw}",
    "http://{host}/prices.csv?k={escaped}",
    "http://{host}/prices.csv?{escaped}",
    "http://{host}/prices.csv#{escaped}",
    "http://{host}/prices.csv?X-Amz-Signature={escaped}",
    "zip://prices.csv::http://an:{escaped}@{host}/prices.zip",
    "mssql+pyodbc:///?odbc_connect=SERVER%3D127.0.0.1%3BPWD%3D{plus}",
    "sqlserver://{host};user=an;password={raw}",
]
SETTINGS = [
    "Server=127.0.0.1;User Id=an;Password={raw};Database=db",
    "Driver={{ODBC}};Server=127.0.0.1;PWD={braced}",
    "host=127.0.0.1 password={quoted} dbname=db",
    "AccountName=an;AccountKey={raw}",
    "jdbc:postgresql://an:{raw}@{host}/db",
]
MISTYPED = ["an:{raw}@{host}/db", "postgresql:/an:{raw}@{host}/db", " postgresql://an:{raw}@{host}/db"]


def plant(template, secret, host="127.0.0.1:1"):
    return template.format(
        raw=secret,
        escaped=quote(secret, safe=""),
        plus=quote_plus(secret),
        braced="{" + secret.replace("}", "}}") + "}",
        quoted="'" + re.sub(r"(['\\])", r"\\\1", secret) + "'",
        host=host,
    )


def as_sql(text):
    return "'" + text.replace("'", "''") + "'"


@settings(max_examples=100)
@given(secrets)
def test_no_part_of_a_secret_survives_redaction(secret):
    for template in (*URLS, *SETTINGS, *MISTYPED):
        address = plant(template, secret)
        shown = redact(address)
        assert not LEAK.search(shown), address
        assert redact_within(f"{shown}: it failed.") == f"{shown}: it failed."
        if template not in MISTYPED:
            query = redact_values(f"SELECT * FROM scan({as_sql(address)}, 'prices') LIMIT 5")
            assert not LEAK.search(query), address


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """A folder with prices.csv and prices.db."""
    folder = tmp_path_factory.mktemp("secrets")
    files = simulate_stocks(folder / "files", months=12, nodes=4).paths
    prices = pd.concat(pd.read_csv(file).assign(Ticker=file.stem) for file in files)
    prices.to_csv(folder / "prices.csv", index=False)
    with contextlib.closing(sqlite3.connect(folder / "prices.db")) as connection:
        prices.to_sql("prices", connection, index=False)
    return folder


@pytest.fixture
def host(table, monkeypatch):
    """A web server for `table`. Nothing else can be looked up, whatever a library takes for the host."""

    class Handler(SimpleHTTPRequestHandler):
        timeout = 0.3  # Clients of other protocols are turned away.

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=table))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    look_up = socket.getaddrinfo

    def only_the_server(name, port, *rest, **options):
        if (name, port) != server.server_address:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return look_up(name, port, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_the_server)
    monkeypatch.setattr("graphtide.tasks.io.location.sleep", lambda seconds: None)
    address = f"127.0.0.1:{server.server_port}"
    for name, value in {
        "no_proxy": "*",
        "AWS_ENDPOINT_URL": f"http://{address}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(name, value)
    yield address
    server.shutdown()
    server.server_close()


@pytest.fixture
def publishes(table, tmp_path, monkeypatch, caplog, capfd):
    """Run with some settings. Return whether a run was published, and fail if a secret shows anywhere."""
    monkeypatch.chdir(shutil.copytree(table, tmp_path / "job"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO)
    seen = set()

    def run(config=None, **given):
        direct = {"execution": {"direct": True, "retries": 0}, "download": {"retries": 0}}
        published, raised = True, ""
        try:
            graphtide.run(
                config or {"source": "stocks", "paths": "prices.csv", "resamples": 0} | direct | given
            )
        except graphtide.GraphtideError as error:
            published, raised = False, "".join(traceback.format_exception(error))
        texts = {"error": raised, "log": caplog.text, "terminal": "".join(capfd.readouterr())}
        for file in set(tmp_path.rglob("*")) - seen:
            seen.add(file)
            texts[f"the name {file}"] = file.name
            if file.suffix == ".parquet" and file.is_file():
                texts[str(file)] = pd.read_parquet(file).select_dtypes(exclude="number").to_csv()
            elif file.suffix in (".html", ".json", ".toml", ".record") and file.parent.name != "job":
                # Digits alone turn up in any figure, and letters in the base64 of a picture.
                texts[str(file)] = re.sub(r"[\w+/=]{200,}|[\d.]{6,}|\b[\da-f]{16,}", "", file.read_text())
        found = {
            place: text[max(at.start() - 80, 0) :][:160]
            for place, text in texts.items()
            if (at := LEAK.search(text))
        }
        assert found == {}
        return published

    return run


@settings(
    max_examples=1,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(secret=secrets)
@example(secret="19283#Zqxv")
def test_a_run_keeps_no_secret_of_any_address(publishes, host, secret):
    published = [publishes(paths=plant(template, secret, host)) for template in (*URLS, *SETTINGS, *MISTYPED)]
    assert any(published)
    assert not all(published)


PLACES = {
    "out": lambda address: {"out": address},
    "labels": lambda address: {"labels": address},
    "mirror": lambda address: {"download": {"base_url": address}},
    "configuration": lambda address: {"config": address},
    "wrong setting": lambda address: {"resamples": address},
    "database": lambda address: {"paths": address, "query": "SELECT * FROM prices"},
    "query": lambda address: {"paths": "prices.db", "query": f"SELECT * FROM {as_sql(address)}"},
}


@pytest.mark.parametrize("place", PLACES)
def test_a_run_keeps_no_secret_of_any_setting(publishes, host, place):
    for template in (URLS[0], URLS[2], URLS[3], URLS[5], URLS[7], URLS[8], SETTINGS[0]):
        publishes(**PLACES[place](plant(template, "19283/Zqxv w?wKjz7", host)))


def test_a_query_is_published_without_its_secrets(publishes):
    unused = ", ".join(as_sql(plant(template, "19283#Zqxv;'wKjz7")) for template in (*URLS, *SETTINGS))
    assert publishes(paths="prices.db", query=f"SELECT * FROM prices WHERE Ticker NOT IN ({unused})")


@pytest.mark.parametrize("mark", "#?/")
def test_postgres_accepts_a_password_that_starts_like_a_port(publishes, postgres_port, table, mark):
    rows = pd.read_csv(table / "prices.csv").dropna()[["Date", "Ticker", "Open", "Close"]]
    Database("postgres", None, postgres_port).execute(
        "DROP ROLE IF EXISTS an", f"CREATE ROLE an LOGIN PASSWORD '19283{mark}Zqxv'"
    )
    values = ", ".join(map(str, rows.itertuples(index=False, name=None)))
    query = f"SELECT * FROM (VALUES {values}) AS prices (date, ticker, open, close)"
    assert publishes(paths=f"postgresql://an:19283{mark}Zqxv@127.0.0.1:{postgres_port}/postgres", query=query)


@pytest.mark.slow
def test_prefects_server_gets_no_secret(postgres_port, prefect_url, ask, tmp_path):
    wrong_password = f"postgresql://ann:19283#Zqxv@127.0.0.1:{postgres_port}/secretive"
    query = f"SELECT {as_sql(plant(SETTINGS[0], 'wKjz7'))}"
    env = {"PREFECT_API_URL": prefect_url}
    done = cli("stocks", wrong_password, "--query", query, "--out", tmp_path, env=env, expect=2)

    def about_the_run(kind):
        return [text for text in map(str, ask(prefect_url, kind)) if "/secretive" in text]

    stored = [
        wait_for(functools.partial(about_the_run, kind), seconds=60) for kind in ("flow_runs", "task_runs")
    ]
    assert not re.search(
        "19283#|Zqxv|wKjz7", f"{done.stdout} {done.stderr} {stored} {ask(prefect_url, 'logs')}"
    )


def test_a_saved_address_says_that_it_lacks_a_part(publishes, host):
    assert publishes(paths=f"http://{host}/prices.csv?k=Zqxv")
    with pytest.raises(graphtide.InputError, match=r"k=\*\*\*.*Put that part back"):
        graphtide.run("data/latest/config.toml")
