"""What all stages share: how one is declared, the run that it belongs to, and the results so far."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from threadpoolctl import ThreadpoolController

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product, Record
from graphtide.tasks.io.store.cache import StageOutput, cached
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.sources import Source

if TYPE_CHECKING:  # These load numpy.
    from graphtide.tasks.common import records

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
    """What every stage is told about its run.

    Attributes:
        solver_threads: How many threads a stage's solvers may use. Stages that run side by side keep to one.
    """

    workspace: Workspace
    source: Source
    blas_threads: int
    solver_threads: int = 1

    def cached(
        self,
        stage: str,
        record_type: type[Record],
        depends_on: object,
        compute: Callable[[], Product[Record]],
        item: str | None = None,
    ) -> StageOutput[Record]:
        """Run a stage through the workspace's cache."""

        def capped() -> Product[Record]:
            # A refresh that finds nothing new imports this module, and must not wait for numpy.
            from gsp_core.linalg import limit_threads

            # Set here, in whichever process does the work, so that it reaches any Dask worker. It is not
            # undone, because other tasks of the process may be running; a whole run restores it at its end.
            _thread_pools(len(sys.modules)).limit(limits=self.blas_threads)
            with self.workspace.scratch(), limit_threads(self.solver_threads):
                return compute()

        return cached(self.workspace.cache, stage, record_type, [self.source, depends_on], capped, item)


@dataclass(frozen=True)
class Estimate:
    """The results of the stages that lead to a graph and its communities, for one period."""

    assembled: StageOutput[DataRecord]
    checked: StageOutput[records.CheckRecord]
    windows: StageOutput[records.WindowRecord]
    covariances: StageOutput[records.CovarianceRecord]
    identified: StageOutput[records.FilterRecord]
    graph: StageOutput[records.GraphRecord]
    communities: StageOutput[records.ClusterRecord]


@dataclass(frozen=True)
class Analysis(Estimate):
    """An estimate, how far to trust it, and the anomalies of its period."""

    resampled: tuple[StageOutput[records.ResampleRecord], ...]
    related: StageOutput[records.RelateRecord]
    assessed: StageOutput[records.AssessRecord]
    oriented: StageOutput[records.OrientRecord]
    scanned: StageOutput[records.ScanRecord]

    @property
    def stages(self) -> list[StageOutput[object]]:
        data = self.assembled, self.checked, self.windows
        graph = self.covariances, self.identified, self.graph, self.communities
        return [*data, *graph, *self.resampled, self.related, self.oriented, self.scanned, self.assessed]
