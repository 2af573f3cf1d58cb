import numpy as np
import pytest
from scipy.linalg import expm

from gsp_core import synthetic
from gsp_core.methods.evidence import prefers_significant_pairs
from gsp_core.recover import tied

GRAPH = synthetic.erdos_renyi(24, 0.15, seed=0)


def noisy(filter, level=1e-3):
    noise = np.random.default_rng(0).normal(scale=level, size=filter.shape)
    return filter + noise + noise.T


@pytest.mark.parametrize(
    ("filter", "exponent"),
    [
        (np.eye(24) + 0.2 * GRAPH, 1),
        (expm(-0.3 * synthetic.laplacian(GRAPH)), 0),
        (synthetic.resolvent_filter(GRAPH, -0.18), -1),
    ],
)
def test_the_map_that_undoes_the_filter_is_chosen(filter, exponent):
    found = tied.contrast(noisy(filter))
    assert (found.exponent, found.is_clear) == (exponent, True)
    assert synthetic.f_measure(tied.significant_graph(found), GRAPH) == 1


def test_noise_shows_no_clear_edges():
    assert not tied.contrast(noisy(np.eye(24), 0.02)).is_clear


def test_walks_of_a_sparser_graph_are_no_graph_of_their_own():
    assert not prefers_significant_pairs(
        tied.contrast(noisy(synthetic.polynomial_filter(GRAPH, [3, 0.3, 0.4]))), GRAPH
    )
    wrong = synthetic.erdos_renyi(24, 0.15, seed=1)
    assert prefers_significant_pairs(tied.contrast(noisy(expm(-0.3 * synthetic.laplacian(GRAPH)))), wrong)


def test_leading_templates_rank_a_faint_community_with_the_loud_ones():
    blocks = np.kron(np.diag([0.6, 0.4, 0.3, 0.1, 0.5]), np.ones((4, 4)))
    shift, _ = tied.leading_graph(noisy(np.eye(20) + blocks, 0.01), rank=5)
    assert synthetic.f_measure(shift, (blocks > 0) * 1.0) == 1


def test_the_identity_has_no_edges():
    assert not tied.leading_graph(np.eye(6), rank=3)[0].any()
    assert not tied.significant_graph(tied.contrast(np.eye(6))).any()
