"""What all stages share: how one is declared, the run that it belongs to, and the results so far."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from graphtide.tasks.common.product import Product
from graphtide.tasks.io.store.cache import StageOutput, cached
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.sources import Source

Function = TypeVar("Function", bound=Callable[..., Any])

# The options of each stage's Prefect task. The tasks are built on first use, because importing Prefect takes
# seconds that a direct run need not spend.
TASK_OPTIONS: dict[Callable[..., Any], dict[str, Any]] = {}


def stage(**task_options: Any) -> Callable[[Function], Function]:
    """Declare a function as a stage. Under Prefect it runs as a task with these options."""

    def declare(function: Function) -> Function:
        TASK_OPTIONS[function] = task_options
        return function

    return declare


@functools.lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them takes as long as reading a small file, and only an import can add one."""
    return ThreadpoolController()


@dataclass(frozen=True)
class Context:
    """What every stage is told about its run."""

    workspace: Workspace
    source: Source
    blas_threads: int

    def cached(
        self, stage: str, depends_on: object, compute: Callable[[], Product], item: str | None = None
    ) -> StageOutput:
        """Run a stage through the workspace's cache."""

        def capped() -> Product:
            # Set here, in whichever process does the work, so that it reaches any Dask worker. It is not
            # undone, because other tasks of the process may be running; a whole run restores it at its end.
            _thread_pools(len(sys.modules)).limit(limits=self.blas_threads)
            with self.workspace.scratch():
                return compute()

        return cached(self.workspace.cache, stage, [self.source, depends_on], capped, item)


@dataclass(frozen=True)
class Estimate:
    """The results of the stages that lead to a graph and its communities, for one period."""

    assembled: StageOutput
    checked: StageOutput
    windows: StageOutput
    covariances: StageOutput
    identified: StageOutput
    graph: StageOutput
    communities: StageOutput


@dataclass(frozen=True)
class Analysis(Estimate):
    """An estimate, and how far to trust it."""

    resampled: tuple[StageOutput, ...]
    assessed: StageOutput
    oriented: StageOutput

    @property
    def stages(self) -> list[StageOutput]:
        data = self.assembled, self.checked, self.windows
        graph = self.covariances, self.identified, self.graph, self.communities
        return [*data, *graph, *self.resampled, self.assessed, self.oriented]
