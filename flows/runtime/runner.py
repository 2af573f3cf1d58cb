"""Run stages in this process. `prefect_runner` has the subclass that runs them as Prefect tasks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ParamSpec, Self, TypeVar

import tenacity

from graphtide.flows.config.settings import ExecutionSettings
from graphtide.flows.runtime.progress import Progress
from graphtide.tasks.common.retry import is_transient

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
# A stage and its arguments.
Call = tuple[Callable[..., Any], tuple[Any, ...]]

# A worker may hold a file's aggregates or several N x N stacks, so memory runs out before cores do.
_MOST_WORKERS = 8


class Runner:
    """Calls a stage once, or several side by side on threads."""

    def __init__(self, settings: ExecutionSettings, progress: Progress) -> None:
        self.settings, self.progress = settings, progress
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.workers = settings.workers or min(cores or 1, _MOST_WORKERS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        """Nothing outlives a call here."""

    def call(
        self, stage: Callable[Parameters, Result], *args: Parameters.args, **kwargs: Parameters.kwargs
    ) -> Result:
        with self.progress.step(stage.__name__, 1) as advance:
            result = self._retrying(stage)(*args, **kwargs)
            advance()
        return result

    def map(self, stage: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> list[Result]:
        """`together` for one stage, with each of these tuples of arguments."""
        return self.together([(stage, arguments) for arguments in calls])

    def together(self, calls: Sequence[Call]) -> list[Any]:
        """Results in the order of `calls`. Of several failures, the first in that order is raised."""
        results = []
        if calls:
            name = ", ".join(dict.fromkeys(stage.__name__ for stage, _ in calls))
            with self.progress.step(name, len(calls)) as advance:
                for result in self._fan_out(calls):
                    results.append(result)
                    advance()
        return results

    def _retrying(self, stage: Callable[..., Result]) -> Callable[..., Result]:
        return tenacity.retry(
            retry=tenacity.retry_if_exception(is_transient),
            stop=tenacity.stop_after_attempt(self.settings.retries + 1),
            wait=tenacity.wait_exponential(multiplier=self.settings.retry_seconds),
            reraise=True,
        )(stage)

    def _fan_out(self, calls: Sequence[Call]) -> Iterator[Any]:
        with ThreadPoolExecutor(self.workers) as pool:
            yield from pool.map(lambda call: self._retrying(call[0])(*call[1]), calls)
