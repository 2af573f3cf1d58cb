"""Every use of Prefect's private modules. Check this file when a new Prefect breaks something."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any


def create_server_app(temporary: bool) -> Any:
    """Prefect's server as an ASGI application. `prefect server start` cannot be given an open socket."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=temporary, final=True)


def drain_queues(timeout: float) -> None:
    """Send this process's queued events and logs. Prefect itself sends the events only as Python exits."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    # On a thread with a running event loop, `drain_all` would return an awaitable instead of blocking.
    with ThreadPoolExecutor(1) as thread:
        for worker in (EventsWorker, APILogWorker):
            thread.submit(worker.drain_all, timeout=timeout).result()
