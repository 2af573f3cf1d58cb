"""S3's error replies, scripted in front of moto, as they reach us through botocore and s3fs."""

import pytest

from graphtide import InputError, load_run
from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.lock import LOCK_NAME, hold
from graphtide.tasks.io.store.workspace import Workspace
from tests.support import run

s3fs = pytest.importorskip("s3fs", reason="needs the s3 extra")


def test_server_errors_cost_neither_a_run_nor_its_history(store, prices):
    for request in (f"PUT .*{LOCK_NAME}", "PUT .*/report.html", "PUT .*/latest.json", "HEAD .*/latest.json"):
        store.fail(request, 500, "InternalError", times=2)
    first = run("stocks", prices, store.out)
    assert store.script == []
    report = Location(first.location) / "report.html"
    assert report.filesystem.info(report.url)["ContentType"] == "text/html; charset=utf-8"

    store.fail("GET .*/runs/.*/edges.parquet", 503, "ServiceUnavailable", times=100)
    with pytest.raises(TransientError, match=r"edges\.parquet: ServiceUnavailable"):
        run("stocks", prices, store.out)
    del store.script[2:]
    second = run("stocks", prices, store.out)
    assert second.manifest["changes"]["previous"] == first.manifest["run_id"]


@pytest.mark.parametrize(
    ("status", "code"), [(412, "PreconditionFailed"), (409, "ConditionalRequestConflict")]
)
def test_losing_the_race_for_the_lease_means_waiting(store, status, code):
    store.fail(f"PUT .*{LOCK_NAME}", status, code)
    told = []
    with hold(Workspace(store.out), 30, told.append) as lock:
        lock.confirm()
    assert "waiting" in told[0]


def test_of_two_runs_that_find_no_lease_only_one_creates_it(store):
    root = Location(store.out)
    assert [root.create(LOCK_NAME, holder) for holder in (b"first", b"second")] == [True, False]
    assert root.read(LOCK_NAME) == b"first"


def test_a_lease_whose_reply_was_lost_is_ours(store):
    store.fail(f"PUT .*{LOCK_NAME}", 500, "InternalError", after=True)
    with hold(Workspace(store.out), 0, print) as lock:
        lock.confirm()


def test_a_wrong_profile_is_bad_input(store, prices, monkeypatch):
    monkeypatch.setenv("AWS_PROFILE", "no-such-profile")
    s3fs.S3FileSystem.clear_instance_cache()
    for action in (lambda: run("stocks", prices, store.out), lambda: load_run(store.out)):
        with pytest.raises(InputError, match=r"s3://.*no-such-profile.*AWS_PROFILE"):
            action()
