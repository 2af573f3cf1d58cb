"""A Prefect API for the length of a block: the user's own, or else a server that we start."""

from __future__ import annotations

import contextlib
import importlib
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import httpx

from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.server_process import PORT_TAKEN
from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.io.failures import translate
from graphtide.tasks.io.urls import host_of, is_valid, redact
from gsp_core.errors import GraphtideError

# A first start compiles Prefect and builds its database, which has taken half a minute on a busy machine.
_START_SECONDS = 600
_STOP_SECONDS = 20
# Every run needs these, and they take seconds to import, so that is done while the server starts.
_IMPORTED_MEANWHILE = ("graphtide.flows.prefect_flows", "graphtide.tasks.io.tables.reading")
_SERVER_DEFAULTS = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
_TEMPORARY_DEFAULTS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    # No run stores a block, and registering their types is a large part of a first start.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "0.5",
}


class ServerError(GraphtideError):
    """Prefect's server did not start."""


@contextlib.contextmanager
def prefect_api(progress: Progress, lasting_port: int | None = None) -> Iterator[str | None]:
    """Yield the address of the server that was started, or None if the user has their own.

    With `lasting_port` it is a full server, with scheduler and UI; otherwise Prefect's temporary one.
    """
    os.environ.setdefault("DO_NOT_TRACK", "1")
    from prefect.context import FlowRunContext, TaskRunContext
    from prefect.settings import (
        PREFECT_API_AUTH_STRING,
        PREFECT_API_URL,
        get_current_settings,
        temporary_settings,
    )

    if FlowRunContext.get() or TaskRunContext.get():
        # A subflow belongs on its parent's server, which may be an ephemeral one that no setting names.
        yield None
        return
    if url := get_current_settings().api.url:
        if not is_valid(url):
            raise InputError(f"PREFECT_API_URL is {redact(url)!r}. Write it as http://HOST:PORT/api.")
        with _without_proxy(url):
            _check(url)
            yield None
        return
    with contextlib.ExitStack() as stack:
        with progress.step("start Prefect's server", 1) as advance:
            address = _start(stack, progress, lasting_port)
            advance()
        stack.enter_context(_without_proxy(address))
        own: dict[Any, Any] = {PREFECT_API_URL: f"{address}/api"}
        if password := get_current_settings().server.api.auth_string:
            own[PREFECT_API_AUTH_STRING] = password.get_secret_value()
        stack.enter_context(temporary_settings(own))
        from graphtide.flows.runtime.prefect_runner import awaiting_records

        with awaiting_records():
            yield address


def _check(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if (error := client.api_healthcheck()) and not isinstance(error, httpx.HTTPStatusError):
            raise TransientError(
                f"{redact(url)}: Prefect's server does not answer ({type(error).__name__}). "
                "Start it, correct or unset PREFECT_API_URL, or use --direct."
            )
        try:
            # The health check needs no credentials, so it cannot show that they are wrong.
            client.hello()
        except httpx.HTTPError as error:
            raise translate(error, redact(url)) or error from None


@contextlib.contextmanager
def _without_proxy(url: str) -> Iterator[None]:
    """Exempt a server on loopback from any proxy, which could not reach it.

    Prefect's HTTP and WebSocket clients take this from the environment alone, as do the processes of runs
    and Dask workers that start meanwhile.
    """
    before = {name: os.environ.get(name) for name in ("no_proxy", "NO_PROXY")}
    exempt = before["no_proxy"] or before["NO_PROXY"]
    is_loopback = urlsplit(url).hostname in ("127.0.0.1", "localhost")
    if not is_loopback or exempt == "*" or not urllib.request.getproxies():
        yield
        return
    os.environ.update(dict.fromkeys(before, ",".join(filter(None, (exempt, host_of(url))))))
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


def _start(stack: contextlib.ExitStack, progress: Progress, lasting_port: int | None) -> str:
    from prefect.settings import get_current_settings

    own = get_current_settings().to_environment_variables(exclude_unset=True)
    if lasting_port is not None:
        return stack.enter_context(_server(lasting_port, "lasting", _SERVER_DEFAULTS | own))
    settings = _SERVER_DEFAULTS | _TEMPORARY_DEFAULTS | own
    try:
        return stack.enter_context(_server(0, "temporary", settings))
    except ServerError:
        # Most often the database in Prefect's home is damaged, or belongs to another version of Prefect.
        progress.tell(
            "Prefect's server did not start on its usual database, so this run will not be in its history."
        )
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="graphtide-"))
        fresh = {
            "PREFECT_HOME": folder,
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{folder}/prefect.db",
        }
        return stack.enter_context(_server(0, "temporary", settings | fresh))


@contextlib.contextmanager
def _server(port: int, kind: str, settings: dict[str, str]) -> Iterator[str]:
    # -P keeps files in the working folder from shadowing the server's imports. In a session of its own the
    # child misses Ctrl-C, so it is still there to record how the run ended.
    command = [sys.executable, "-P", "-m", "graphtide.flows.runtime.server_process", str(port), kind]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=dict(os.environ) | settings,
            start_new_session=True,
        ) as process,
    ):
        assert process.stdin and process.stdout
        try:
            address = f"http://127.0.0.1:{process.stdout.readline().decode().strip() or port}"
            for module in _IMPORTED_MEANWHILE:
                importlib.import_module(module)
            if not _becomes_healthy(address, process):
                if process.poll() == PORT_TAKEN:
                    raise InputError(
                        f"Port {port} is taken. Choose another with --port, or set PREFECT_API_URL "
                        "to use the Prefect server that may be running there."
                    )
                log.seek(0)
                errors = [
                    line for line in log.read().decode(errors="replace").splitlines() if "Error" in line
                ]
                cause = errors[-1] if errors else "no answer in time"
                raise ServerError(
                    f"Prefect's server did not start ({cause}). "
                    "Point PREFECT_HOME at an empty folder, or PREFECT_API_URL at a server, or use --direct."
                )
            yield address
        finally:
            process.stdin.close()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _becomes_healthy(address: str, process: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(httpx.TransportError):
                if client.get(f"{address}/api/health").is_success:
                    return True
            time.sleep(0.1)
    return False
