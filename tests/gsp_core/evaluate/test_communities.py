import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from gsp_core.evaluate.communities import adjusted_rand_index, louvain, modularity
from gsp_core.methods.choice import choose_resolution
from gsp_core.methods.options import Options
from gsp_core.methods.routes import LeadingTemplates


def test_communities_are_numbered_by_size_and_an_isolated_node_is_its_own():
    cliques = nx.disjoint_union_all([nx.empty_graph(1), nx.complete_graph(3), nx.complete_graph(4)])
    shift = nx.to_numpy_array(cliques)
    labels = louvain(shift, 1.0, seed=0)
    assert labels.tolist() == [2, 1, 1, 1, 0, 0, 0, 0]
    assert modularity(shift, labels) == pytest.approx(4 / 9)


def test_the_heavy_clique_of_a_small_graph_stays_whole():
    graph = nx.empty_graph(6)
    graph.add_weighted_edges_from(
        [(0, 1, 0.22), (0, 2, 0.26), (1, 2, 0.26), (1, 3, 0.03), (2, 3, 0.06), (3, 4, 0.04)]
    )
    shift = nx.to_numpy_array(graph)
    resolution = choose_resolution(shift, LeadingTemplates(3), Options())
    assert louvain(shift, resolution, seed=0).tolist() == [0, 0, 0, 1, 1, 2]


def test_a_higher_resolution_gives_more_communities():
    ring = nx.to_numpy_array(nx.ring_of_cliques(4, 4))
    assert [louvain(ring, value, seed=0).max() + 1 for value in (1, 50)] == [4, 16]


def test_the_order_of_nodes_does_not_change_the_partition():
    generator = np.random.default_rng(0)
    shift = np.triu(generator.random((40, 40)) ** 4, 1)
    shift, order = shift + shift.T, generator.permutation(40)
    one, other = louvain(shift, 1.0, seed=0)[order], louvain(shift[order][:, order], 1.0, seed=0)
    np.testing.assert_array_equal(np.equal.outer(one, one), np.equal.outer(other, other))


def test_modularity_and_the_adjusted_rand_index_are_those_of_the_libraries():
    generator = np.random.default_rng(0)
    shift = np.triu(generator.random((30, 30)), 1)
    shift += shift.T
    labels = generator.integers(4, size=30)
    groups = [np.flatnonzero(labels == label).tolist() for label in range(4)]
    expected = nx.community.modularity(nx.from_numpy_array(shift), groups, resolution=1.5)
    assert modularity(shift, labels, 1.5) == pytest.approx(expected)
    for others in (labels, labels // 2, np.arange(30), 0 * labels, generator.integers(7, size=30)):
        assert adjusted_rand_index(labels, others) == pytest.approx(adjusted_rand_score(labels, others))
        assert adjusted_rand_index(others, others) == 1
