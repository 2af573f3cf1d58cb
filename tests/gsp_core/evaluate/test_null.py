import numpy as np

from gsp_core.evaluate.null import Surrogates
from gsp_core.prepare import factor
from gsp_core.prepare.moments import Process


def shuffled_correlations(values, weights):
    null = Surrogates([Process(values, values, np.arange(len(values)))], [1.0], weights)
    (shuffled,) = null.draw(np.random.default_rng(1))
    return np.corrcoef(shuffled.outputs.T)


def test_the_null_keeps_the_common_factor_and_loses_the_links():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(4000, 16)) + generator.normal(size=(4000, 1)) * np.linspace(0.3, 1.5, 16)
    values += 0.7 * np.repeat(generator.normal(size=(4000, 8)), 2, axis=1)
    weights = np.kron(np.eye(8), [[0, 1], [1, 0]])
    before, after = np.corrcoef(values.T), shuffled_correlations(values, weights)
    np.testing.assert_allclose(factor.loadings(after), factor.loadings(before), atol=0.04)
    assert factor.mean_square_residual(after) < 2 / 4000 < factor.mean_square_residual(before) / 10


def test_a_lone_community_is_shuffled_away_and_not_kept_as_a_factor():
    values = np.random.default_rng(0).normal(size=(2000, 17))
    values[:, :4] += values[:, -1:]
    weights = np.pad(1 - np.eye(4), (0, 12))
    assert abs(shuffled_correlations(values[:, :-1], weights)[0, 1]) < 0.1


def test_no_two_nodes_are_shifted_by_nearly_the_same_time():
    spikes = np.eye(1000, 20)
    null = Surrogates([Process(spikes, spikes, np.arange(1000))], [1.0], np.zeros((20, 20)))
    (shuffled,) = null.draw(np.random.default_rng(1))
    shifts = np.sort((spikes.argmax(axis=0) - shuffled.outputs.argmax(axis=0)) % 1000)
    assert np.diff(shifts).min() >= 49
