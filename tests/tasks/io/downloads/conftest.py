import hashlib
import os
import socket
import threading
from collections import defaultdict, deque
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from graphtide.tasks.common.settings import Period
from graphtide.tasks.io.downloads import resolve as resolving
from graphtide.tasks.io.downloads.settings import DownloadSettings


class Handler(BaseHTTPRequestHandler):
    """Serves `files` with tags and ranges. A path's scripted replies, if any are left, come first."""

    def do_GET(self):
        server = self.server
        self.route = self.path if self.path in server.files else self.path.partition("?")[0]
        server.requests.append((self.route, self.headers))
        if server.script[self.route]:
            server.script[self.route].popleft()(self)
        else:
            self.serve()

    def serve(self, cut=None):
        if self.route not in self.server.files:
            return self.reply(self.server.absent)
        body = self.server.files[self.route]
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if self.headers["If-None-Match"] == tag:
            return self.reply(304)
        if self.headers["Range"] and self.headers["If-Range"] == tag:
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
            span = f"bytes {start}-{len(body) - 1}/{len(body)}"
            return self.reply(206, body[start:], {"ETag": tag, "Content-Range": span}, cut)
        return self.reply(200, body, {"ETag": tag}, cut)

    def reply(self, status, body=b"", headers=None, cut=None):
        self.server.statuses.append(status)
        self.send_response_only(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[:cut])

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.script, self.absent = {}, defaultdict(deque), 404
        self.requests, self.statuses = [], []
        self.release = threading.Event()
        self._held = socket.socket()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def answer(self, path, *reply, times=1):
        self.script[path].extend([lambda handler: handler.reply(*reply)] * times)

    def unplug(self):
        """Refuse connections from now on. The port stays ours, so that no other test's server gets it."""
        self.shutdown()
        self.server_close()
        self._held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._held.bind(self.server_address)

    def close(self):
        self.release.set()
        self.shutdown()
        self.server_close()
        self._held.close()

    def handle_error(self, *_):
        """Clients here hang up on purpose."""


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def servers():
    started = []

    def start():
        started.append(Server())
        return started[-1]

    yield start
    for server in started:
        server.close()


@pytest.fixture
def server(servers):
    return servers()


@pytest.fixture
def waits(monkeypatch):
    """The pauses between attempts, which are noted and not taken."""
    noted = []
    monkeypatch.setattr("graphtide.tasks.io.downloads.downloader.sleep", noted.append)
    return noted


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "downloads"


@pytest.fixture
def fetch(cache, waits, monkeypatch):
    """`resolve`, with download settings, the period and its own options as keywords."""

    def run(*paths, source="pickups", start=None, end=None, now="2024-06-15T12:00", **options):
        moment = datetime.fromisoformat(now).replace(tzinfo=UTC)
        monkeypatch.setattr(resolving, "_now", lambda: moment)
        settings = {name: options.pop(name) for name in DownloadSettings.model_fields if name in options}
        period = Period(start=start, end=end)
        return resolving.resolve(
            list(map(str, paths)), source, DownloadSettings(**settings), period, cache, **options
        )

    return run
