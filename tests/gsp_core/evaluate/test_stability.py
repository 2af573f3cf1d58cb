from types import SimpleNamespace

import numpy as np
import pytest

from gsp_core.evaluate import sums
from gsp_core.evaluate.stability import resampled_graphs
from gsp_core.prepare.moments import Process


@pytest.mark.parametrize("room", [0, 10**6], ids=["merged further", "48 blocks"])
def test_two_resamples_are_complementary_whichever_job_draws_them(room, monkeypatch):
    monkeypatch.setattr(sums, "_SMALL", room)
    values = np.random.default_rng(0).normal(size=(100, 4))
    given = [Process(values, values, np.arange(100))]
    estimator = SimpleNamespace(
        pools=False, prepare=list, graph_of=lambda moments: moments.outputs[0] * 1e-3 + moments.samples
    )
    first, second, third = resampled_graphs(given, estimator, range(3), seed=5)
    assert round(first[0, 1]) + round(second[0, 1]) == 100
    assert not np.allclose(first, third, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(next(resampled_graphs(given, estimator, [2], seed=5)), third)
