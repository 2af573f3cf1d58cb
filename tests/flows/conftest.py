import json
import os
import shutil
import signal
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import httpx
import pytest

from graphtide.flows.cli.main import main
from graphtide.flows.studies.simulate.pickups import simulate_pickups
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from tests.support import background, free_port, listens, run, wait_for


@pytest.fixture(scope="session")
def prices(tmp_path_factory):
    """A folder of simulated Yahoo files: 8 tickers over 2015 and 2016. Tests must not change it."""
    folder = tmp_path_factory.mktemp("prices")
    return simulate_stocks(folder, months=24, nodes=8).paths[0].parent


@pytest.fixture(scope="session")
def reference(prices, tmp_path_factory):
    """A direct run on `prices`, from scratch."""
    return run("stocks", prices, tmp_path_factory.mktemp("reference"))


@pytest.fixture
def city(tmp_path):
    """Simulate so many months of pickups in 8 zones. Earlier months keep their files."""
    return lambda months: simulate_pickups(tmp_path / "city", months=months, nodes=8, rate=6.0)


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """A Prefect server that somebody else runs."""
    home, port = tmp_path_factory.mktemp("their-prefect"), free_port()
    command = (
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        port,
        "--no-ui",
    )
    with background(*command, log=home / "log", env={"PREFECT_HOME": str(home)}):
        wait_for(lambda: listens(port), home / "log")
        yield f"http://127.0.0.1:{port}/api"


@pytest.fixture
def ask():
    """List flow runs, task runs, artifacts or deployments from a Prefect API."""
    with httpx.Client(trust_env=False, timeout=60) as client:
        yield (
            lambda url, kind, **query: (
                client.post(f"{url}/{kind}/filter", json=query).raise_for_status().json()
            )
        )


@pytest.fixture(scope="session")
def _first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-run")
    for file in simulate_stocks(folder / "prices", months=12, nodes=6).paths:
        os.utime(file, (0, 0))
    run("stocks", folder / "prices", folder / "out", resamples=0)
    return folder


@pytest.fixture
def site(_first_run, tmp_path, monkeypatch):
    """The working folder of a small job that has run once: `prices/` over 2015, `out/` and `job.toml`."""
    shutil.copytree(_first_run, tmp_path, symlinks=True, dirs_exist_ok=True)
    (tmp_path / "job.toml").write_text("source = 'stocks'\npaths = 'prices'\nout = 'out'\nresamples = 0\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(monkeypatch, capfd):
    """Run the command in this process. The result has its exit `code`, `stdout` and `stderr`."""
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["graphtide", *map(str, arguments)])
        capfd.readouterr()
        handler = signal.getsignal(signal.SIGTERM)
        try:
            with pytest.raises(SystemExit) as ended:
                main()
        finally:
            signal.signal(signal.SIGTERM, handler)
        stdout, stderr = capfd.readouterr()
        return SimpleNamespace(code=ended.value.code, stdout=stdout, stderr=stderr)

    return call


@pytest.fixture
def webhook():
    """A server on loopback that keeps what is posted to it, and answers with its `status`."""
    hook = SimpleNamespace(posts=[], status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.posts.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            self.send_response(hook.status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        hook.address = f"127.0.0.1:{server.server_port}"
        hook.url = f"json://me:s3cret@{hook.address}/s3cret-path"
        yield hook
        server.shutdown()
