import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import httpx
import pytest

from tests.support import background, free_port, listens, wait_for

# Records are stored soon, and the services that no test needs do not poll for the rest of the session.
_SERVICES = {
    "EVENT_PERSISTER_FLUSH_INTERVAL": "1",
    "TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "CANCELLATION_CLEANUP_ENABLED": "false",
    "CLEANUP_RECONCILER_ENABLED": "false",
    "FOREMAN_ENABLED": "false",
    "PAUSE_EXPIRATIONS_ENABLED": "false",
    "REPOSSESSOR_ENABLED": "false",
    "TRIGGERS_ENABLED": "false",
}


@pytest.fixture(scope="session")
def prefect_url(new_prefect_home):
    """A Prefect server that somebody else runs."""
    home, port = new_prefect_home(), free_port()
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
    env = {f"PREFECT_SERVER_SERVICES_{name}": value for name, value in _SERVICES.items()}
    with background(*command, log=home / "log", env={"PREFECT_HOME": str(home), **env}):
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


@pytest.fixture
def webhook():
    """A server on loopback that keeps what is posted to it, and answers with its `status`.

    The first answers can be listed in `answers`, each as a status and headers.
    """
    hook = SimpleNamespace(posts=[], status=200, answers=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.posts.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            status, headers = hook.answers.pop(0) if hook.answers else (hook.status, {})
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()

        def do_GET(self):
            self.send_response(404 if "csrf-token" in self.path else 200)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        hook.address = f"127.0.0.1:{server.server_port}"
        hook.url = f"json://me:s3cret@{hook.address}/s3cret-path"
        yield hook
        server.shutdown()
