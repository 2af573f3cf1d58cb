import os

import pytest

from graphtide.flows.config.settings import ExecutionSettings
from graphtide.flows.runtime.dask import dask_runner
from graphtide.tasks.common.errors import TransientError

pytest.importorskip("distributed", reason="needs the dask extra")
dask = pytest.importorskip("dask")


def test_a_task_that_kills_its_workers():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        pytest.raises(TransientError, match="A Dask worker died"),
        dask_runner(ExecutionSettings(dask="local"), 1, int) as runner,
    ):
        runner.client.submit(os._exit, 1).result()


def test_a_cluster_whose_workers_are_gone_is_not_waited_for_without_end(monkeypatch):
    monkeypatch.setattr("graphtide.flows.runtime.dask._RESTART_SECONDS", 0)
    monkeypatch.setattr("graphtide.flows.runtime.dask._WATCH_SECONDS", 0.1)
    with (
        pytest.raises(TransientError, match="every Dask worker is gone"),
        dask_runner(ExecutionSettings(dask="local", wait_seconds=1), 1, int) as runner,
    ):
        runner.client.retire_workers(list(runner.client.nthreads()), close_workers=True)
        runner.client.submit(int).result(timeout=60)
