import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import lfilter

import gsp_core
from gsp_core.identify.resolvent import joint_correlation, regress_neighbourhoods
from gsp_core.prepare.bands import band_processes
from gsp_core.prepare.moments import Moments, Process


def chain(nodes, steps, seed=0):
    """Each node correlates with the next at 0.7, and with the one after only through it."""
    values = lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=(steps, nodes)), axis=0)
    for node in range(1, nodes):
        values[:, node] = 0.7 * values[:, node - 1] + 0.71 * values[:, node]
    return values


@pytest.mark.parametrize("nodes", [2, 3, 5, 12])
def test_nodes_that_only_share_a_neighbour_get_no_edge(nodes):
    shift = gsp_core.learn_graph(chain(nodes, 3000), links="direct").shift
    np.testing.assert_array_equal(np.triu(shift) > 0, np.eye(nodes, k=1) > 0)


@pytest.mark.parametrize("lag", [1, 2, 3, 4])
def test_a_link_that_acts_only_after_a_delay_is_found(lag):
    values = np.random.default_rng(0).normal(size=(2000, 10))
    values[lag:, 5:] += values[:-lag, :5]
    shift = gsp_core.learn_graph(values, links="direct").shift
    linked = np.eye(10, k=5) + np.eye(10, k=-5) > 0
    assert shift[linked].min() > 2 * shift[~linked].max()


def test_the_regressions_are_non_negative_least_squares():
    values = chain(5, 400)
    moments = Moments.of([Process(values[:-1], values[1:], np.arange(399))])
    joint, ridge = joint_correlation(moments, 0), 0.01 + 0.3 * (5 / 399) ** 0.5
    coefficients = np.zeros((5, 10))
    for node in range(5):
        others = np.arange(10) != node
        root = np.linalg.cholesky(joint[others][:, others] + ridge * np.eye(9))
        coefficients[node, others] = nnls(root.T, np.linalg.solve(root, joint[others, node]))[0]
    present, earlier = coefficients[:, :5], coefficients[:, 5:] * (1 - np.eye(5))
    found = regress_neighbourhoods(moments, tolerance=1e-6, max_iterations=2000)
    np.testing.assert_allclose(
        found.weights, np.sqrt(present * present.T) + (earlier + earlier.T) / 2, atol=1e-3
    )


def test_the_bands_of_a_step_add_up_to_its_value():
    values = chain(3, 1000)
    total = np.zeros_like(values)
    for process in band_processes([Process(values, values, np.arange(1000))]).values():
        total[process.blocks] += process.outputs
    np.testing.assert_allclose(total[11:], values[11:], atol=1e-12)


@pytest.mark.parametrize("steps", [4, 9, 50, 100, 170])
def test_short_series_and_copies_give_a_finite_graph(steps):
    values = chain(6, steps)
    values[:, 1] = values[:, 0]
    assert np.isfinite(gsp_core.learn_graph(values, links="direct").shift).all()


def test_direct_links_refuse_another_solver():
    with pytest.raises(gsp_core.ArgumentError, match="solver does not apply"):
        gsp_core.learn_graph(chain(4, 100), links="direct", solver="sdr")
