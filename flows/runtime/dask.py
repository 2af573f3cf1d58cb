"""Prefect's Dask task runner, on a local cluster or on somebody's scheduler."""

from __future__ import annotations

import asyncio
import contextlib
import logging
from collections.abc import Callable, Iterator
from typing import Any

from prefect.task_runners import TaskRunner

from graphtide.flows.config.settings import ExecutionSettings
from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.scratch import scratch_folder

_LOOPBACK = "127.0.0.1"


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
            yield runner
        finally:
            client.run(_in_thread, before_closing, on_error="ignore")


def _local_cluster(workers: int, folder: str) -> dict[str, Any]:
    """Processes, because the stages hold Python's lock; loopback, because Dask would listen everywhere."""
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
