"""Builds each stage's Prefect task. Results are cached in the workspace, so Prefect keeps none."""

import functools
from collections.abc import Callable
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from graphtide.tasks.common.retry import is_transient
from graphtide.tasks.prefect_logs import log_failures_once
from graphtide.tasks.stage import TASK_OPTIONS

# On import, so that it also takes effect in each Dask worker.
log_failures_once()


@functools.cache
def as_task(function: Callable[..., Any]) -> Task[..., Any]:
    name = function.__name__.replace("_", "-")
    return Task(
        function,
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retry_condition_fn=_is_transient,
        **{"task_run_name": name, **TASK_OPTIONS.get(function, {})},
    )


def _is_transient(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, BaseException) and is_transient(state.data)
