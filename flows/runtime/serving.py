"""What a scheduled run takes from the process that started it: secrets, lifetime and working folder."""

from __future__ import annotations

import contextlib
import json
import os
import re
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.urls import redact_values
from gsp_core.errors import GraphtideError

# Set by `graphtide serve`, and inherited by the process of each run.
_PARAMETERS, _LIFELINE = "GRAPHTIDE_SERVE_PARAMETERS", "GRAPHTIDE_SERVE_LIFELINE"
_LOOPBACK = "127.0.0.1"
# Time for an orphaned run to release its lock and report its crash, if a server is left to hear it.
_GRACE_SECONDS = 10
# The folders that Prefect's process worker and its runner make for a run, and delete after it.
_PREFECT_TEMPORARY = re.compile(r"tmp\w+prefect|runner_storage")


def without_secrets(parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters as Prefect may store them. Runs of this process get the real ones by `with_secrets`."""
    os.environ[_PARAMETERS] = json.dumps(parameters)
    return dict(redact_values(parameters))


def with_secrets(name: str, value: Any) -> Any:
    """A flow parameter with its secrets put back. What somebody has changed in Prefect's UI gets none."""
    return _restored(value, json.loads(os.environ.get(_PARAMETERS, "{}")).get(name))


def _restored(stored: Any, real: Any) -> Any:
    if isinstance(stored, dict) and isinstance(real, dict):
        return {key: _restored(part, real.get(key)) for key, part in stored.items()}
    return real if stored == redact_values(real) else stored


def hold_lifeline() -> None:
    """Accept a connection from each run. The operating system closes them however this process ends."""
    listener = socket.create_server((_LOOPBACK, 0))
    os.environ[_LIFELINE] = str(listener.getsockname()[1])

    def hold(connection: socket.socket) -> None:
        with connection, contextlib.suppress(OSError):
            connection.recv(1)

    def accept() -> None:
        while True:
            threading.Thread(target=hold, args=(listener.accept()[0],), daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()


@contextlib.contextmanager
def ending_with_serve() -> Iterator[None]:
    """Stop this process if the `graphtide serve` that started it is killed during the block.

    Otherwise the run would go on and publish, while Prefect's history calls it crashed.
    """
    if _LIFELINE not in os.environ:
        yield
        return
    try:
        connection = socket.create_connection((_LOOPBACK, int(os.environ[_LIFELINE])))
    except OSError:
        raise GraphtideError("graphtide serve stopped before this run began. Start it again.") from None
    finished = threading.Event()

    def watch() -> None:
        with connection, contextlib.suppress(OSError):
            connection.recv(1)
        if not finished.is_set():
            os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def check_lasting(out: str) -> None:
    """Refuse an output folder that Prefect's worker will delete when the run ends."""
    folder, temporary = Location(out), Path(tempfile.gettempdir()).resolve()
    if not folder.is_local or not (path := Path(folder.url).resolve()).is_relative_to(temporary):
        return
    if any(map(_PREFECT_TEMPORARY.fullmatch, path.relative_to(temporary).parts[:1])):
        raise InputError(
            f"{folder}: this is in the worker's temporary folder, so the run would be deleted with it. "
            "Set `out` to an absolute path or a URL, or give the deployment a lasting working directory."
        )
