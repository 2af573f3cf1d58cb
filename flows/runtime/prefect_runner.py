"""Run stages as Prefect tasks, on threads or on Dask."""

from __future__ import annotations

import collections
import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self
from uuid import UUID

from prefect import Task, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.callables import get_call_parameters

from graphtide.flows.config.settings import ExecutionSettings
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Result, Runner
from graphtide.tasks.prefect_tasks import TASKS, as_task

_RECORD_SECONDS = 30
# The task runs that have ended in this process, by flow run, until the server is seen to have them all.
_unrecorded: collections.Counter[str] = collections.Counter()


class PrefectRunner(Runner):
    """For use inside a flow. Single stages run in the flow's process; fan-outs go to the task runner."""

    def __init__(self, settings: ExecutionSettings, progress: Progress) -> None:
        super().__init__(settings, progress)
        self._stack = contextlib.ExitStack()
        self._task_runner: TaskRunner[Any]

    def __enter__(self) -> Self:
        if self.settings.dask is None:
            self._task_runner = self._stack.enter_context(ThreadPoolTaskRunner(max_workers=self.workers))
        else:
            from graphtide.flows.runtime.dask import dask_runner

            with self.progress.step("connect to Dask", 1) as advance:
                runner = dask_runner(self.settings, self.workers, send_records)
                self._task_runner = self._stack.enter_context(runner)
                advance()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def _task(self, stage: Callable[..., Result]) -> Task[..., Result]:
        retries = self.settings.retries
        delays = [self.settings.retry_seconds * 2**attempt for attempt in range(retries)]
        return (TASKS.get(stage) or as_task(stage)).with_options(retries=retries, retry_delay_seconds=delays)

    def _retrying(self, stage: Callable[..., Result]) -> Callable[..., Result]:
        _unrecorded[str(flow_run.id)] += 1
        return self._task(stage)

    def _fan_out(self, stage: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> Iterator[Result]:
        task = self._task(stage)
        futures = [self._task_runner.submit(task, get_call_parameters(stage, call, {})) for call in calls]
        for future in futures:
            _unrecorded[str(flow_run.id)] += 1
            yield future.result()


def send_records() -> None:
    """Send the task states and logs that this process still has queued."""
    EventsWorker.drain_all(timeout=_RECORD_SECONDS)
    APILogWorker.drain_all(timeout=_RECORD_SECONDS)


def await_records() -> None:
    """Wait until the server has stored every task run. It does so in the background, and stops with us."""
    send_records()
    deadline = time.monotonic() + _RECORD_SECONDS
    while _unrecorded:
        flow_run_id, expected = _unrecorded.popitem()
        while _recorded(flow_run_id) < expected and time.monotonic() < deadline:
            time.sleep(0.2)


def _recorded(flow_run_id: str) -> int:
    wanted = FlowRunFilter(id=FlowRunFilterId(any_=[UUID(flow_run_id)]))
    seen = ended = 0
    with get_client(sync_client=True) as client:
        while page := client.read_task_runs(flow_run_filter=wanted, offset=seen):
            seen += len(page)
            ended += sum(task_run.state is not None and task_run.state.is_final() for task_run in page)
    return ended
