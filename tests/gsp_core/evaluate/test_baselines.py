import numpy as np
import pytest

from gsp_core import synthetic
from gsp_core.evaluate import baselines

CHAIN = 0.6 ** np.abs(np.subtract.outer(range(3), range(3)))


def test_graphical_lasso_drops_the_indirect_pair_of_a_chain():
    assert (baselines.lasso_graph(CHAIN, 0.01) > 0.1).tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


def test_the_default_threshold_is_the_mean_correlation():
    excess = 0.6 - (0.6 + 0.6 + 0.36) / 3
    assert baselines.correlation_graph(CHAIN)[0] == pytest.approx([0, excess, 0])


@pytest.mark.parametrize("method", [baselines.correlation_graph, baselines.lasso_graph])
def test_units_do_not_matter(method):
    scales = np.array([1, 30, 0.01])
    assert method(CHAIN * np.outer(scales, scales)) == pytest.approx(method(CHAIN))


def test_negative_links_are_edges_only_when_unsigned():
    graph = synthetic.erdos_renyi(10, 0.3)
    covariance = np.linalg.inv(5 * np.eye(10) + graph)
    assert synthetic.f_measure(baselines.lasso_graph(covariance, 0.01, signed=False), graph) == 1
    assert not baselines.lasso_graph(covariance, 0.01)[graph > 0].any()
    covariance = 5 * np.eye(10) - graph
    assert np.array_equal(baselines.correlation_graph(covariance, 0.1, signed=False) > 0, graph > 0)
    assert not baselines.correlation_graph(covariance, 0.1).any()


def test_a_failed_solver_gives_no_graph(monkeypatch):
    def fail(*arguments, **options):
        raise FloatingPointError

    monkeypatch.setattr(baselines, "graphical_lasso", fail)
    assert baselines.lasso_graph(CHAIN) is None
