import pytest

from graphtide.tasks.io.urls import below, cache_name, redact, redact_values, redact_within


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://ann:secret@a.test/x.csv?key=secret#secret", "https://a.test/x.csv"),
        ("https://secret@a.test:8080/x.csv", "https://a.test:8080/x.csv"),
        ("https://ann:se/cr?et@a.test/x.csv", "https://a.test/x.csv"),
        ("https://ann@b.test:se@cret@a.test/x.csv", "https://a.test/x.csv"),
        ("https://a.test:8080/repo@main/x.csv", "https://a.test:8080/repo@main/x.csv"),
        ("https://a.test/x?$limit=9&$$app_token=s&apiKey=s&year=2024", "https://a.test/x?$limit=9&year=2024"),
        ("https://a.test/x?code=Zm9vYmFyMTIzNDU2Nzg5MA==&9f86d081884c7d659a2f", "https://a.test/x"),
        ("https://a.test/x?sv=2024&se=2030&sp=r&sig=s&snapshot=1", "https://a.test/x?snapshot=1"),
        ("postgresql://ann:p@/s?s@db:5432/shop", "postgresql://ann@db:5432/shop"),
        ("postgresql://db/shop?password=s&sslmode=require", "postgresql://db/shop?sslmode=require"),
        ("s3://AKIA:secret@bucket/x", "s3://bucket/x"),
        ("sftp://ann:secret@a.test/trips/0?.csv", "sftp://ann@a.test/trips/0?.csv"),
        ("what?/ann:x@home.csv", "what?/ann:x@home.csv"),
    ],
)
def test_redact(url, shown):
    assert redact(url) == shown
    assert redact_values({"paths": [url]}) == {"paths": [shown]}


@pytest.mark.parametrize(
    "url",
    [
        "https://a.test/x.csv?$limit=50000&$where=day>'2024-01-01T00:00:00' AND n=1",
        "https://a.test/x.csv?to=ann:1@b.test",
        "https://a.test/x?passengers=2&author=ann&keyword=taxi&signal=1&code=AAPL&se=1&expires=2030",
        "https://a.test/uc?export=download&id=1A2b3C4d5E6f7G8h9I0jKlMnOp",
        "abfss://container@account.dfs.core.windows.net/trips/*.parquet",
        "postgresql://ann@db/shop?sslkey=/etc/ann.key",
    ],
)
def test_what_chooses_the_data_is_kept(url):
    assert redact_values(url) == url


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("https://ann:s@a.test/x?token=s: it failed.", "https://a.test/x: it failed."),
        ("FROM 'https://a.test/x?n=1&token=s' LIMIT 1", "FROM 'https://a.test/x?n=1' LIMIT 1"),
        ("zip://x.csv::https://ann:s@a.test/x.zip", "zip://x.csv::https://a.test/x.zip"),
        ("host=db password=s dbname=shop", "host=db dbname=shop"),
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
    assert cache_name(f"https://a.test{path}").split("/")[2:] == [name]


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
    first = cache_name(f"https://a.test/x.csv?key=1&{signature.format(1)}")
    assert first == cache_name(f"https://ann:pw@a.test/x.csv?key=1&{signature.format(2)}")
    assert first != cache_name(f"https://a.test/x.csv?key=2&{signature.format(1)}")


def test_a_mirrors_token_stays_at_the_end():
    assert below("https://a.test/m/?token=1", "^GSPC.csv") == "https://a.test/m/%5EGSPC.csv?token=1"
