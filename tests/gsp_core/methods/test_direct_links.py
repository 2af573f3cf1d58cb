import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import lfilter

import gsp_core
from gsp_core.identify.resolvent import joint_correlations, regress_neighbourhoods
from gsp_core.prepare.bands import band_processes
from gsp_core.prepare.delays import find_delays
from gsp_core.prepare.innovations import innovations
from gsp_core.prepare.moments import Moments, Process
from gsp_core.recover.sparse import direct_links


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


def test_a_tight_chain_and_one_with_a_loose_end_keep_just_their_links():
    values = np.random.default_rng(0).normal(size=(3000, 7))
    for node, weight in enumerate([0.9, 0.9, 0.9, 0.9, 0.9, 0.4], start=1):
        values[:, node] = weight * values[:, node - 1] + np.sqrt(1 - weight**2) * values[:, node]
    tight, loose = (gsp_core.learn_graph(part, links="direct").shift for part in (values[:, :6], values))
    np.testing.assert_array_equal(np.triu(tight) > 0, np.eye(6, k=1) > 0)
    assert (loose.diagonal(1) > 0).all()
    assert not np.triu(loose[:6, :6], 4).any()


def test_negative_links_are_found_with_their_sign():
    flips = np.array([1, 1, -1, -1, -1, 1])
    found = gsp_core.learn_graph(chain(6, 1000) * flips, links="direct")
    np.testing.assert_allclose(
        found.shift, gsp_core.learn_graph(chain(6, 1000), links="direct").shift, atol=1e-3
    )
    np.testing.assert_array_equal(found.signs, np.where(found.shift > 0, np.outer(flips, flips), 1))


def test_two_causes_of_one_node_are_not_linked_negatively():
    values = np.random.default_rng(0).normal(size=(2000, 3))
    values[:, 1] += 2 * values[:, 0] + 2 * values[:, 2]
    assert gsp_core.learn_graph(values, links="direct").shift[0, 2] == 0


def test_weak_links_in_short_data_are_not_pruned():
    ring = np.roll(np.eye(20), 1, axis=1) + np.roll(np.eye(20), -1, axis=1)
    generator = np.random.default_rng(0)
    values = generator.normal(size=(150, 20)) @ (np.eye(20) + 0.15 * ring) + generator.normal(size=(150, 1))
    assert (gsp_core.learn_graph(values, links="direct").shift[ring > 0] > 0).mean() >= 0.9


@pytest.mark.parametrize("memory", [0, 0.9, 1])
def test_independent_nodes_get_no_edge(memory):
    noise = np.random.default_rng(0).normal(size=(8, 600, 10))
    graphs = [gsp_core.learn_graph(lfilter([1], [1, -memory], one, axis=0), links="direct") for one in noise]
    assert not any(graph.shift.any() for graph in graphs)


def test_one_real_link_does_not_give_all_other_nodes_edges():
    values = np.hstack([chain(2, 1000), np.random.default_rng(1).normal(size=(1000, 18))])
    assert 1 <= np.count_nonzero(np.triu(gsp_core.learn_graph(values, links="direct").shift)) <= 3


@pytest.mark.parametrize(("lag", "steps"), [(1, 2000), (2, 2000), (4, 2000), (7, 300), (12, 300), (24, 600)])
def test_a_link_that_acts_only_after_a_delay_is_found(lag, steps):
    values = np.random.default_rng(0).normal(size=(steps, 10))
    values[lag:, 5:] += values[:-lag, :5] * [1, 1, 1, -1, -1]
    found = gsp_core.learn_graph(values, links="direct")
    linked = np.eye(10, k=5) + np.eye(10, k=-5) > 0
    assert found.shift[linked].min() > 2 * found.shift[~linked].max()
    assert found.signs.diagonal(5).tolist() == [1, 1, 1, -1, -1]


def test_two_bursts_some_steps_apart_are_no_delay():
    values = 0.1 * np.random.default_rng(0).normal(size=(1000, 3))
    values[500:510, 0] = values[515:525, 1] = 3 * np.random.default_rng(1).choice([-1, 1], 10)
    assert find_delays(values / values.std(axis=0)) == ()


def test_a_relayed_delay_makes_no_edge_that_skips_the_relay():
    values = np.random.default_rng(0).normal(size=(3000, 4))
    for node in (1, 2, 3):
        values[5:, node] += values[:-5, node - 1]
    shift = gsp_core.learn_graph(values, links="direct").shift
    np.testing.assert_array_equal(np.triu(shift) > 0, np.eye(4, k=1) > 0)


def test_the_regressions_are_least_squares_with_the_signs_of_the_correlations():
    values = chain(5, 400) * [1, -1, 1, 1, -1]
    joints = joint_correlations(Moments.of([Process(values[:-1], values[1:], np.arange(399))]), 1)
    signs = np.tile([1, -1, 1, 1, -1], 2)
    joint = joints[0] * np.outer(signs, signs)
    coefficients = np.zeros((5, 10))
    for node in range(5):
        others = np.arange(10) != node
        root = np.linalg.cholesky(joint[others][:, others] + (5 / 399) ** 0.5 * np.eye(9))
        coefficients[node, others] = nnls(root.T, np.linalg.solve(root, joint[others, node]))[0]
    present, earlier = coefficients[:, :5], coefficients[:, 5:] * (1 - np.eye(5))
    found = regress_neighbourhoods(joints, 399, tolerance=1e-6, max_iterations=2000)
    np.testing.assert_allclose(
        found.coefficients, np.sqrt(present * present.T) + earlier + earlier.T, atol=1e-3
    )


def test_the_bands_of_a_step_add_up_to_its_innovation():
    values = chain(3, 1000)
    views = band_processes([Process(values, values, np.arange(1000))], [7])
    assert list(views) == sorted(views)
    total = sum(view.outputs for name, view in views.items() if name.startswith("changes"))
    np.testing.assert_allclose(total, innovations(values), atol=1e-12)


def test_unrelated_nodes_that_share_an_outage_are_not_linked():
    values = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(2000, 8)), axis=0)
    values[:, :4] = chain(4, 2000, seed=1)
    values[300:1500, 6:] = np.nan
    shift = gsp_core.learn_graph(values + 0.5 * chain(1, 2000, seed=2), links="direct").shift
    assert shift[6, 7] < 0.1 * shift[0, 1]


@pytest.mark.parametrize("steps", [4, 9, 50, 100, 170])
def test_short_series_and_copies_give_a_finite_graph(steps):
    values = chain(6, steps)
    values[:, 1] = values[:, 0]
    assert np.isfinite(gsp_core.learn_graph(values, links="direct").shift).all()


def test_direct_links_refuse_another_solver():
    with pytest.raises(gsp_core.ArgumentError, match="solver does not apply"):
        gsp_core.learn_graph(chain(4, 100), links="direct", solver="sdr")


def test_the_gap_drops_a_bypassed_pair_and_keeps_a_weak_bridge():
    weights = np.zeros((6, 6))
    weights[[0, 1, 3, 4], [1, 2, 4, 5]] = 0.5
    weights[0, 2] = weights[2, 3] = 0.1
    np.testing.assert_array_equal(np.triu(direct_links(weights + weights.T)) > 0, np.eye(6, k=1) > 0)
