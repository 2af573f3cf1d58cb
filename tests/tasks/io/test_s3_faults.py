"""S3's error replies, scripted in front of moto, as they reach us through botocore and s3fs."""

import re
import threading
import uuid

import fsspec
import pytest

from graphtide import InputError, load_run
from graphtide.tasks.common.errors import TransientError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.lock import LOCK_NAME, hold
from graphtide.tasks.io.store.workspace import Workspace
from tests.support import run

s3fs = pytest.importorskip("s3fs", reason="needs the s3 extra")
moto = pytest.importorskip("moto.server", reason="needs moto")
serving = pytest.importorskip("werkzeug.serving")


class Store:
    """`fail` scripts an error for the next requests that match. With `after`, moto acts on them first."""

    def __init__(self):
        self.moto, self.script = moto.DomainDispatcherApplication(moto.create_backend_app), []

    def fail(self, request, status, code, *, times=1, after=False):
        self.script += [(request, status, code, after)] * times

    def __call__(self, environ, respond):
        line = f"{environ['REQUEST_METHOD']} {environ['PATH_INFO']}"
        fault = next((fault for fault in self.script if re.search(fault[0], line)), None)
        if fault is None:
            return self.moto(environ, respond)
        self.script.remove(fault)
        _, status, code, after = fault
        if after:
            list(self.moto(environ, lambda *_: None))
        respond(f"{status} {code}", [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()]


@pytest.fixture
def store(monkeypatch):
    store = Store()
    server = serving.make_server("127.0.0.1", 0, store, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_MAX_ATTEMPTS": "1",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("graphtide.tasks.io.location.sleep", lambda seconds: None)
    s3fs.S3FileSystem.clear_instance_cache()
    fsspec.filesystem("s3").mkdir(bucket := f"test-{uuid.uuid4().hex}")
    store.out = f"s3://{bucket}/out"
    yield store
    server.shutdown()
    s3fs.S3FileSystem.clear_instance_cache()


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
