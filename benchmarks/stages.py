"""Run the pipeline's own analysis on assembled data, for the benchmarks and the tests."""

import tempfile
from functools import cached_property
from typing import Any

from graphtide.flows.analysis import estimate, evaluate
from graphtide.flows.config.settings import ExecutionSettings, RunConfig
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Runner
from graphtide.flows.studies.scoring.compare import Score, score_graph
from graphtide.flows.studies.scoring.truth import Truth
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import (
    AssessRecord,
    ClusterRecord,
    CovarianceRecord,
    FilterRecord,
    GraphRecord,
    WindowRecord,
)
from graphtide.tasks.common.schemas import COMMUNITIES, GRAPH
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.sources import Source
from graphtide.tasks.stage import Context


class Stages:
    """The stages' results, in a temporary output folder that goes with this object.

    `settings` are keys of the configuration.
    """

    def __init__(self, source: Source, assembled: Product[DataRecord], **settings: Any) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="graphtide-")
        self._config = RunConfig(source=source, paths=("assembled",), **settings)
        self._context = Context(Workspace(self._folder.name), source, blas_threads=1)
        self._runner = Runner(ExecutionSettings(workers=1, retries=0), Progress())
        stored = self._context.cached("assemble", type(assembled.record), None, lambda: assembled)
        self._estimate = estimate(self._config, self._context, self._runner, stored)

    def __del__(self) -> None:
        self._folder.cleanup()

    @cached_property
    def windows(self) -> Product[WindowRecord]:
        return self._estimate.windows.load()

    @cached_property
    def covariances(self) -> Product[CovarianceRecord]:
        return self._estimate.covariances.load()

    @cached_property
    def identified(self) -> Product[FilterRecord]:
        return self._estimate.identified.load()

    @cached_property
    def graph(self) -> Product[GraphRecord]:
        return self._estimate.graph.load()

    @cached_property
    def communities(self) -> Product[ClusterRecord]:
        return self._estimate.communities.load()

    def assess(self, resamples: int) -> Product[AssessRecord]:
        config = self._config.model_copy(update={"resamples": resamples})
        return evaluate(config, self._context, self._runner, self._estimate).assessed.load()

    def score(self, truth: Truth) -> Score:
        communities = self.communities.frame(COMMUNITIES).set_index("node")["community"].to_dict()
        return score_graph(self.graph.frame(GRAPH), communities, truth)
