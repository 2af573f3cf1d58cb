"""What every stage is told about the run that it belongs to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from graphtide.tasks.common.product import Product
from graphtide.tasks.io.store.cache import StageOutput, cached
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.sources import Source


@dataclass(frozen=True)
class Context:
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
            threadpool_limits(self.blas_threads)
            with self.workspace.scratch():
                return compute()

        return cached(self.workspace.cache, stage, [self.source, depends_on], capped, item)
