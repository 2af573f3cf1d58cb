import pytest

from graphtide.tasks.io.urls import (
    below,
    cache_name,
    is_connection_string,
    redact,
    redact_values,
    redact_within,
)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://ann:secret@a.localhost/x.csv?key=secret#secret", "https://a.localhost/x.csv"),
        ("https://secret@a.localhost:8080/x.csv", "https://a.localhost:8080/x.csv"),
        ("https://ann:se/cr?et@a.localhost/x.csv", "https://a.localhost/x.csv"),
        ("https://ann@b.localhost:se@cret@a.localhost/x.csv", "https://a.localhost/x.csv"),
        ("postgresql://an:2024#Winter@127.0.0.1/db", "postgresql://an@127.0.0.1/db"),
        ("postgresql://an:2024/W?x@127.0.0.1/db?user=a@b", "postgresql://an@127.0.0.1/db?user=a@b"),
        (
            "postgresql://127.0.0.1:5432/db?password=a@b&c=d&sslmode=require",
            "postgresql://127.0.0.1:5432/db?sslmode=require",
        ),
        ("postgresql://an:pw@127.0.0.1/db?usr=a@b", "postgresql://***"),
        ("https://an:2024/Winter@127.0.0.1/x.csv", "https://***@127.0.0.1/x.csv"),
        ("https://to/ken@127.0.0.1/x.csv", "https://***@127.0.0.1/x.csv"),
        ("https://a.localhost:8080/x.csv?k=a@b", "https://***"),
        ("mssql+pyodbc:///?odbc_connect=SERVER%3D127.0.0.1%3BPWD%3Ds", "mssql+pyodbc:///"),
        ("sqlserver://127.0.0.1:1433;user=an;Password=s@s", "sqlserver://127.0.0.1:1433;user=an"),
        (
            "http://127.0.0.1/x?k=Winter&n=2&file=http://an:s@127.0.0.1/",
            "http://127.0.0.1/x?k=***&n=2&file=***",
        ),
        (
            "https://a.localhost/x?$limit=9&$$app_token=s&apiKey=s&year=2024",
            "https://a.localhost/x?$limit=9&year=2024",
        ),
        (
            "https://a.localhost/x?code=Zm9vYmFyMTIzNDU2Nzg5MA==&9f86d081884c7d659a2f",
            "https://a.localhost/x?code=***",
        ),
        ("https://a.localhost/x?sv=2024&se=2030&sp=r&sig=s&snapshot=1", "https://a.localhost/x?snapshot=1"),
        ("postgresql://ann:p@/s?s@localhost:5432/shop", "postgresql://ann@localhost:5432/shop"),
        (
            "postgresql://localhost/shop?password=s&sslmode=require",
            "postgresql://localhost/shop?sslmode=require",
        ),
        ("s3://AKIA:secret@bucket/x", "s3://bucket/x"),
        ("sftp://ann:secret@a.localhost/trips/0?.csv", "sftp://ann@a.localhost/trips/0?.csv"),
        ("what?/ann:x@home.csv", "what?/ann:x@home.csv"),
    ],
)
def test_redact(url, shown):
    assert redact(url) == redact(shown) == shown
    assert redact_values({"paths": [url]}) == {"paths": [shown]}


@pytest.mark.parametrize(
    "url",
    [
        "https://a.localhost/x.csv?$limit=50000&$where=day>'2024-01-01T00:00:00' AND n=1",
        "https://a.localhost/x.csv?to=ann:1@b.localhost",
        "https://a.localhost/x?passengers=2&symbol=AAPL&adjusted=true&asof=2024-01-31&se=1&expires=2030",
        "http://127.0.0.1:8080/repo@main/x.csv",
        "https://a.localhost/repo@main/x.csv",
        "s3://bucket/year=202?/key=a@b/*.csv",
        "SELECT a::int FROM t WHERE base_token = 'ETH' AND is_secret = 0 AND mail LIKE '%@%'",
        "https://a.localhost/uc?export=download&id=1A2b3C4d5E6f7G8h9I0jKlMnOp",
        "abfss://container@account.localhost/trips/*.parquet",
        "postgresql://ann@localhost/shop?sslkey=/etc/ann.key",
    ],
)
def test_what_chooses_the_data_is_kept(url):
    assert redact_values(url) == url


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("https://ann:s@a.localhost/x?token=s: it failed.", "https://a.localhost/x: it failed."),
        ("FROM 'https://a.localhost/x?n=1&token=s' LIMIT 1", "FROM 'https://a.localhost/x?n=1' LIMIT 1"),
        ("zip://x.csv::https://ann:s@a.localhost/x.zip", "zip://x.csv::https://a.localhost/x.zip"),
        ("host=localhost password=s dbname=shop", "host=localhost dbname=shop"),
        ("f('Server=localhost;Password=a b;c;Database=shop', 1)", "f('Server=localhost;Database=shop', 1)"),
        ("f('DSN=shop;PWD={a}};Uid=b}', 1)", "f('DSN=shop;', 1)"),
        ("f('dbname=shop password=''a port=1''', 1)", "f('dbname=shop ', 1)"),
        ("f('postgresql://ann:it''s 1@127.0.0.1/db', 1)", "f('postgresql://ann@127.0.0.1/db', 1)"),
        ("f('DSN=shop;Token=a;Uid=b')", "f('DSN=shop;Uid=b')"),
        ("Give http://HOST:PORT/api, with no @.", "Give http://HOST:PORT/api, with no @."),
        ("At ftp://ann:a b@127.0.0.1/x: no file.", "At ftp://ann@127.0.0.1/x: no file."),
    ],
)
def test_secrets_inside_a_text(text, shown):
    assert redact_within(text) == shown


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("/a/AAPL%20daily.csv?x=1", "AAPL daily.csv"),
        ("/", "download"),
        ("/%2e%2e", "download"),
        ("/2024%2F01.csv", "2024_01.csv"),
        ("/" + "é" * 300 + ".csv", "é" * 98 + ".csv"),
    ],
    ids=range(5),
)
def test_a_cached_file_keeps_a_safe_form_of_its_name(path, name):
    assert cache_name(f"https://a.localhost{path}").split("/")[2:] == [name]


@pytest.mark.parametrize(
    "signature",
    [
        "X-Amz-Date={0}&X-Amz-Signature={0}",
        "AWSAccessKeyId={0}&Signature={0}&x-amz-security-token={0}&Expires={0}",
        "Policy={0}&Signature={0}&Key-Pair-Id={0}",
        "sp=r&st={0}&se={0}&skoid={0}&sv=2024-11-04&sr=b&sig={0}",
    ],
    ids=["S3", "boto3", "CloudFront", "Azure"],
)
def test_a_new_signature_is_the_same_file_but_a_new_query_is_not(signature):
    first = cache_name(f"https://a.localhost/x.csv?key=1&{signature.format(1)}")
    assert first == cache_name(f"https://ann:pw@a.localhost/x.csv?key=1&{signature.format(2)}")
    assert first != cache_name(f"https://a.localhost/x.csv?key=2&{signature.format(1)}")


def test_a_mirrors_token_stays_at_the_end():
    assert below("https://a.localhost/m/?token=1", "^GSPC.csv") == "https://a.localhost/m/%5EGSPC.csv?token=1"


@pytest.mark.parametrize(
    "path",
    [
        "key=a/user=b c/*.csv",
        "user=ann/x.csv",
        "C:\\ann@home\\x.csv",
        "lake/api_key=1/x.csv",
        "at 10:00@a.csv",
    ],
)
def test_a_path_is_no_connection_string(path):
    assert not is_connection_string(path)


def test_a_file_that_exists_is_no_connection_string(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert is_connection_string("cpu:load@one.csv")
    (tmp_path / "cpu:load@one.csv").touch()
    assert redact("cpu:load@one.csv") == "cpu:load@one.csv"
