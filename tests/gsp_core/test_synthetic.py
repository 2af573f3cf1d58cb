import numpy as np
import pytest

from gsp_core import ArgumentError, synthetic


@pytest.mark.parametrize("samples", [2, 5, 10**6])
def test_wishart_draws_have_the_right_mean_and_variance(samples):
    truth, generator = np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 3]]), np.random.default_rng(0)
    draws = np.array([synthetic.sample_covariance(truth, samples, seed=generator) for _ in range(1500)])
    variance = (truth**2 + np.outer(truth.diagonal(), truth.diagonal())) / samples
    assert (np.abs(draws.mean(axis=0) - truth) < 4 * np.sqrt(variance / 1500)).all()
    assert draws.var(axis=0) == pytest.approx(variance, rel=0.25)


def test_filters_of_a_single_edge():
    edge = [[0, 1], [1, 0]]
    assert synthetic.polynomial_filter(edge, [1, 2, 3]).tolist() == [[4, 2], [2, 4]]
    assert synthetic.resolvent_filter(edge, 0.5) * 3 == pytest.approx(np.array([[4, -2], [-2, 4]]))
    with pytest.raises(ArgumentError, match="singular"):
        synthetic.resolvent_filter(edge, 1)


def test_the_families_of_graphs_have_their_edge_counts():
    assert synthetic.erdos_renyi(100, 0.3).sum() / 2 == pytest.approx(1485, abs=100)
    assert synthetic.barabasi_albert(20, 10, 6).sum() / 2 == 10 + 10 * 6
    assert synthetic.small_world(20, 6, 0.1).sum() / 2 == 60
    with pytest.raises(ArgumentError, match="connected"):
        synthetic.erdos_renyi(4, 0.0)


def test_the_error_ignores_scale_but_not_sign():
    club = synthetic.karate_club()
    assert [synthetic.recovery_error(factor * club, club) for factor in (2, 0, -1)] == [0, 1, 1]
