"""Each rule of the correlation tests, on the kind of data that needs it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from gsp_core.evaluate.common_factor import CommonFactor
from gsp_core.evaluate.dependence import p_correlated, p_held_out, p_lagged
from gsp_core.evaluate.splits import STRETCHES, detrended_stretches
from gsp_core.linalg import upper_triangle, without_diagonal
from gsp_core.prepare.cleaning import normal_scores
from gsp_core.prepare.moments import Process


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def stretched(values):
    return [Process(values, values, np.arange(len(values)) * STRETCHES // len(values))]


def p_values(values, weights=None):
    nodes = values.shape[1]
    weights = np.zeros((nodes, nodes)) if weights is None else weights
    return p_correlated(stretched(values), weights)


def block(size, nodes):
    return np.pad(1 - np.eye(size), (0, nodes - size))


def test_independent_heavy_tailed_nodes_have_uniform_p_values(generator):
    found = p_values(generator.standard_t(3, (640, 60)))
    assert [(found < level).mean() for level in (0.01, 0.5)] == pytest.approx([0.01, 0.5], abs=0.012, rel=0.1)


def test_slow_nodes_are_not_linked_by_chance(generator):
    values = lfilter([1], [1, -0.998], generator.normal(size=(6400, 60)), axis=0)
    assert (p_values(values) < 0.01).mean() < 0.02


def test_a_long_record_of_wandering_nodes_is_detrended_in_short_pieces(generator):
    false = []
    for _ in range(10):
        values = generator.normal(size=(2000, 20)) + generator.normal(size=(2000, 20)).cumsum(axis=0) / 10
        detrended = detrended_stretches([Process(values, values, np.arange(2000) // 4)])
        false.append(p_correlated(detrended, np.zeros((20, 20))) < 0.001)
    assert np.mean(false) < 0.002


def test_variances_that_grow_together_are_no_second_factor(generator):
    values = generator.normal(size=(2000, 12)) + generator.normal(size=(2000, 1))
    values[1000:, :6] *= 5
    assert p_values(values).min() > 0.001


def test_the_ranks_of_one_factor_link_nothing_however_long_the_record(generator):
    common = generator.standard_t(3, (60_000, 1)) * np.linspace(0.2, 2.5, 12)
    assert p_values(normal_scores(common + generator.normal(size=common.shape))).min() > 0.001


def test_a_strong_factor_does_not_swell_the_error_of_what_it_leaves(generator):
    values = generator.normal(size=(1000, 12)) + 3 * generator.normal(size=(1000, 1))
    values[:, :2] += 0.8 * generator.normal(size=(1000, 1))
    assert p_values(values, block(2, 12))[0] < 1e-6


def test_a_strong_group_is_not_taken_for_the_factor(generator):
    values = generator.normal(size=(2000, 12)) + 0.7 * generator.normal(size=(2000, 1))
    values[:, :4] += 2 * generator.normal(size=(2000, 1))
    found, inside = p_values(values, block(4, 12)), upper_triangle(block(4, 12)) > 0
    assert found[inside].max() < 1e-6
    assert found[~inside].min() > 0.001


def test_a_graph_that_joins_all_nodes_does_not_hide_their_factor(generator):
    values = generator.normal(size=(1000, 8)) + generator.normal(size=(1000, 1))
    assert p_values(values, without_diagonal(np.corrcoef(values.T))).min() > 0.001


def test_only_significant_edges_stay_out_of_the_fit(generator):
    values = generator.normal(size=(1000, 12)) + generator.normal(size=(1000, 1))
    values[:, :2] += generator.normal(size=(1000, 1))
    found = CommonFactor.fit([values], [1.0], np.kron(np.eye(6), block(2, 2)))
    np.testing.assert_array_equal(found.left_out, block(2, 12) > 0)


def test_leaving_out_the_heaviest_pairs_of_a_factor_does_not_lose_it(generator):
    false = []
    for _ in range(40):
        values = generator.normal(size=(128, 8)) + generator.normal(size=(128, 1)) * generator.uniform(
            0.1, 2, 8
        )
        false.append(p_values(values, without_diagonal(np.corrcoef(values.T))) < 0.01)
    assert np.mean(false) < 0.06


def test_a_factor_that_is_only_noise_does_not_absorb_a_lone_link(generator):
    found = []
    for _ in range(40):
        values = generator.normal(size=(300, 5))
        values[:, 1] += 0.4 * values[:, 0]
        found.append(p_values(values, block(2, 5))[0] < 0.001)
    assert np.mean(found) > 0.8


def test_a_negative_link_is_tested_in_its_own_direction(generator):
    values = generator.normal(size=(500, 10))
    values[:, 1] -= 0.5 * values[:, 0]
    assert p_values(values, -block(2, 10))[0] < 1e-6
    assert p_values(values, block(2, 10))[0] > 0.4


def test_a_slow_factor_is_no_lagged_link_but_a_node_that_follows_another_is(generator):
    values = (
        generator.normal(size=(3000, 10)) + lfilter([0.5], [1, -0.8], generator.normal(size=3000))[:, None]
    )
    values[1:, 0] += 0.25 * values[:-1, 1]
    (process,) = stretched(values[1:])
    found = p_lagged(replace(process, inputs=values[:-1]), 1 - np.eye(10))
    assert found[0] < 1e-4
    assert found[1:].min() > 0.01


def test_a_factor_too_faint_to_fit_is_not_predicted_by_any_graph(generator):
    found = []
    for _ in range(20):
        values = generator.normal(size=(128, 60)) + 0.11 * generator.normal(size=(128, 1))
        graph = np.triu(generator.random((60, 60)) < 0.4, 1) * 1.0
        found.append(p_held_out([(graph + graph.T, stretched(values))]))
    assert np.median(found) > 0.2


def lagged_p_values(values):
    (process,) = stretched(values[1:])
    return p_lagged(replace(process, inputs=values[:-1]), np.zeros((values.shape[1],) * 2))


def test_the_lagged_test_keeps_its_level_though_it_tries_both_orders(generator):
    assert (lagged_p_values(generator.normal(size=(641, 60))) < 0.1).mean() == pytest.approx(0.1, abs=0.03)


def test_a_node_that_smooths_the_factor_slightly_follows_no_other_however_long_the_record(generator):
    common = lfilter([0.8], [1, -0.6], generator.normal(size=200_000))
    values = common[:, None] + generator.normal(size=(len(common), 6))
    values[1:, 0] -= 0.06 * np.diff(common)
    assert lagged_p_values(values).min() > 0.01


def test_what_ranks_leave_of_one_factor_does_not_count_as_predicted(generator):
    common = generator.standard_t(3, (60_000, 1)) * np.linspace(0.2, 2.5, 12)
    first, second = np.split(normal_scores(common + generator.normal(size=common.shape)), 2)
    graph = without_diagonal(CommonFactor.fit([first], [1.0], np.zeros((12, 12))).residual.clip(min=0))
    assert p_held_out([(graph, stretched(second))]) > 0.1
