import threading

import numpy as np
import pytest

from benchmarks.real_data_controls import noise
from graphtide.flows.analysis import analyse
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.inputs import context_of
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.runner import Runner
from graphtide.tasks.sources.stocks.records import StockData
from gsp_core import linalg


@pytest.mark.parametrize(("workers", "pools"), [(1, set()), (2, {2}), (8, {3})])
def test_the_solvers_use_no_more_threads_than_there_are_workers(workers, pools, tmp_path, monkeypatch):
    started, executor = set(), linalg.ThreadPoolExecutor

    def recorded(threads):
        assert threading.current_thread() is threading.main_thread(), "A parallel job started threads."
        started.add(threads)
        return executor(threads)

    monkeypatch.setattr(linalg, "LARGE", 1)
    monkeypatch.setattr(linalg, "ThreadPoolExecutor", recorded)
    config = RunConfig(
        source="stocks", paths=("prices",), out=str(tmp_path), resamples=2, execution={"workers": workers}
    )
    context = context_of(config)
    assembled = context.cached(
        "assemble", StockData, None, lambda: noise("stocks", 8, 100, 1, np.random.default_rng(0))
    )
    analyse(config, context, Runner(config.execution, Progress()), assembled)
    assert started == pools
