import pytest

from graphtide.tasks.io.urls import below, cache_name, redact


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://ann:secret@a.test/x.csv?key=secret#secret", "https://a.test/x.csv"),
        ("https://secret@a.test:8080/x.csv", "https://a.test:8080/x.csv"),
        ("https://ann:se/cr?et@a.test/x.csv", "https://a.test/x.csv"),
        ("https://ann@b.test:se@cret@a.test/x.csv", "https://a.test/x.csv"),
        ("https://a.test:8080/repo@main/x.csv", "https://a.test:8080/repo@main/x.csv"),
        ("https://a.test/x.csv?to=ann:1@b.test", "https://a.test/x.csv"),
        ("sftp://ann:secret@a.test/trips/0?.csv", "sftp://a.test/trips/0?.csv"),
        ("what?/ann:x@home.csv", "what?/ann:x@home.csv"),
    ],
)
def test_redact(url, shown):
    assert redact(url) == shown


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


def test_a_new_signature_is_the_same_file_but_a_new_query_is_not():
    first = cache_name("https://a.test/x.csv?m=1&X-Amz-Signature=1")
    assert first == cache_name("https://ann:pw@a.test/x.csv?m=1&X-Amz-Signature=2")
    assert first != cache_name("https://a.test/x.csv?m=2&X-Amz-Signature=1")


def test_a_mirrors_token_stays_at_the_end():
    assert below("https://a.test/m/?token=1", "^GSPC.csv") == "https://a.test/m/%5EGSPC.csv?token=1"
