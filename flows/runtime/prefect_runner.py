"""Run stages as Prefect tasks, on threads or on Dask."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import inspect
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, Self
from uuid import UUID

import httpx
from prefect import Task, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.runtime import flow_run
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from graphtide.flows.config.settings import ExecutionSettings
from graphtide.flows.runtime.prefect_internals import drain_queues
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Call, Result, Runner
from graphtide.tasks.prefect_tasks import as_task

_RECORD_SECONDS = 30
# Searching this many parts of an argument takes Prefect about as long as starting a task does.
_MOST_PARTS = 1_000
# Within `awaiting_records`, the number of task runs of each flow run.
_task_runs: ContextVar[collections.Counter[str] | None] = ContextVar("task_runs", default=None)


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
        return as_task(stage).with_options(retries=retries, retry_delay_seconds=delays)

    def _retrying(self, stage: Callable[..., Result]) -> Callable[..., Result]:
        _count_task_run()
        task = self._task(stage)
        return lambda *args, **kwargs: task(**_quoting_large(_parameters(stage, args, kwargs)))

    def _fan_out(self, calls: Sequence[Call]) -> Iterator[Any]:
        tasks = {stage: self._task(stage) for stage in dict(calls)}
        parameters = [_parameters(stage, arguments, {}) for stage, arguments in calls]
        if self.settings.dask is None:  # A quoted argument would reach a Dask worker as a plain tuple.
            parameters = list(map(_quoting_large, parameters))
        futures = [
            self._task_runner.submit(tasks[stage], own)
            for (stage, _), own in zip(calls, parameters, strict=True)
        ]
        for future in futures:
            _count_task_run()
            yield future.result()


def _parameters(stage: Callable[..., Any], args: Sequence[Any], kwargs: dict[str, Any]) -> dict[str, Any]:
    return dict(inspect.signature(stage).bind(*args, **kwargs).arguments)


def _quoting_large(arguments: dict[str, Any]) -> dict[str, Any]:
    """Prefect searches each argument, part by part, for earlier tasks' results. It skips a quoted one."""
    return {
        name: quote(value) if any(itertools.islice(_parts(value), _MOST_PARTS, None)) else value
        for name, value in arguments.items()
    }


def _parts(value: Any) -> Iterator[bool]:
    """True for the value and for each thing inside it."""
    yield True
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    for part in (
        value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    ):
        yield from _parts(part)


def send_records() -> None:
    """Send the task states and logs that this process still has queued."""
    drain_queues(_RECORD_SECONDS)


@contextlib.contextmanager
def awaiting_records() -> Iterator[None]:
    """On leaving, wait until the server has stored the block's task runs, which it does in the background."""
    counts: collections.Counter[str] = collections.Counter()
    token = _task_runs.set(counts)
    try:
        yield
    finally:
        _task_runs.reset(token)
        send_records()
        deadline = time.monotonic() + _RECORD_SECONDS
        with contextlib.suppress(httpx.HTTPError):
            for flow_run_id, expected in counts.items():
                while _recorded(flow_run_id) < expected and time.monotonic() < deadline:
                    time.sleep(0.1)


def _count_task_run() -> None:
    if (counts := _task_runs.get()) is not None:
        counts[str(flow_run.id)] += 1


def _recorded(flow_run_id: str) -> int:
    wanted = FlowRunFilter(id=FlowRunFilterId(any_=[UUID(flow_run_id)]))
    seen = ended = 0
    with get_client(sync_client=True) as client:
        while page := client.read_task_runs(flow_run_filter=wanted, offset=seen):
            seen += len(page)
            ended += sum(task_run.state is not None and task_run.state.is_final() for task_run in page)
    return ended
