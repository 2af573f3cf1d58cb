"""Prefect's Dask task runner, on a local cluster or on somebody's scheduler."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from prefect.task_runners import TaskRunner

from graphtide.flows.config.settings import ExecutionSettings
from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.scratch import scratch_folder
from gsp_core.errors import GraphtideError

_LOOPBACK = "127.0.0.1"
_WATCH_SECONDS = 2
# A worker that is being restarted is back within this time.
_RESTART_SECONDS = 30


@contextlib.contextmanager
def dask_runner(
    settings: ExecutionSettings, workers: int, before_closing: Callable[[], None]
) -> Iterator[TaskRunner[Any]]:
    """`before_closing` runs in each worker at the end."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError as error:
        raise InputError(
            "execution.dask is set, but Dask is not installed. Install graphtide[dask]."
        ) from error
    with contextlib.ExitStack() as stack:
        if settings.dask == "local":
            cluster = _local_cluster(workers, str(stack.enter_context(scratch_folder())))
            runner = stack.enter_context(DaskTaskRunner(cluster_kwargs=cluster))
        else:
            runner = stack.enter_context(DaskTaskRunner(address=settings.dask))
        try:
            client = runner.client
            client.wait_for_workers(1, timeout=settings.wait_seconds)
        except OSError as error:
            raise TransientError(
                f"{settings.dask}: no Dask scheduler with a worker answers ({error}). "
                "Start one, or correct execution.dask."
            ) from error
        try:
            with _explaining_losses(client, settings):
                yield runner
        finally:
            # The cluster may be gone by now, and that must not hide the run's outcome.
            with contextlib.suppress(Exception):
                if client.status == "running":
                    client.run(_in_thread, before_closing, on_error="ignore")


@contextlib.contextmanager
def _explaining_losses(client: Any, settings: ExecutionSettings) -> Iterator[None]:
    """Turn the loss of workers or of the scheduler into one message. Dask would wait for workers for ever."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    ended, deserted = threading.Event(), threading.Event()

    def watch() -> None:
        last_seen = time.monotonic()
        while not ended.wait(_WATCH_SECONDS):
            with contextlib.suppress(Exception):  # Dask itself reports a scheduler that is gone.
                if not client.futures or client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > max(settings.wait_seconds, _RESTART_SECONDS):
                    deserted.set()
                    client.close()
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except KilledWorker as error:
        raise TransientError(
            "A Dask worker died each time it was given a task, most often for lack of memory. The last good "
            "run stays in place. Give the workers more memory, or lower --workers."
        ) from error
    except Exception as error:
        lost = isinstance(error, CancelledError | CommClosedError) or client.status != "running"
        if not lost or isinstance(error, GraphtideError):
            raise
        what = "every Dask worker is gone" if deserted.is_set() else "the connection to Dask was lost"
        raise TransientError(
            f"{settings.dask}: {what}. The last good run stays in place. Check the cluster and run again."
        ) from error
    finally:
        ended.set()


def _local_cluster(workers: int, folder: str) -> dict[str, Any]:
    """Processes, because the stages hold the GIL; loopback, because Dask would listen everywhere."""
    return {
        "n_workers": workers,
        "threads_per_worker": 1,
        "processes": True,
        "host": _LOOPBACK,
        "dashboard_address": None,
        "worker_dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        "local_directory": folder,
        "silence_logs": logging.CRITICAL,
    }


async def _in_thread(function: Callable[[], None]) -> None:
    """Keep a blocking call off the worker's event loop."""
    await asyncio.to_thread(function)
