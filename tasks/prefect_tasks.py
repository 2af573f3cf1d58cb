"""One thin Prefect task for each stage. Results are cached in the workspace, so Prefect keeps none."""

from collections.abc import Callable
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from graphtide.tasks import assemble as assembling
from graphtide.tasks import fetch, publish, stages
from graphtide.tasks.common.retry import is_transient
from graphtide.tasks.ingest import ingest
from graphtide.tasks.window import window


def as_task(function: Callable[..., Any]) -> Task[..., Any]:
    return Task(
        function,
        name=function.__name__.replace("_", "-"),
        cache_policy=NO_CACHE,
        persist_result=False,
        retry_condition_fn=_is_transient,
    )


def _is_transient(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.data, BaseException) and is_transient(state.data)


_STAGES: tuple[Callable[..., Any], ...] = (
    fetch.fetch,
    ingest,
    assembling.assemble,
    window,
    stages.covariance,
    stages.identify,
    stages.recover,
    stages.cluster,
    stages.resample,
    stages.assess,
    publish.track,
    publish.publish,
)
TASKS = {stage: as_task(stage) for stage in _STAGES}
