import numpy as np

from gsp_core.evaluate.stability import stability


def cliques(labels):
    return np.equal.outer(labels, labels) - np.eye(len(labels))


LABELS = np.repeat([0, 1], 4)


def test_a_negative_edge_counts_and_a_half_without_a_graph_does_not():
    found = stability([cliques(LABELS), None, -cliques(LABELS)], LABELS, 1.0, seed=0)
    assert found.graphs == 2
    np.testing.assert_array_equal(found.support, cliques(LABELS))
    assert stability([None], LABELS, 1.0, seed=0) is None


def test_a_node_stays_only_if_its_communities_overlap_by_more_than_half():
    split = np.array([0, 0, 2, 2, 1, 1, 1, 3])
    found = stability([cliques(LABELS), cliques(split)], LABELS, 1.0, seed=0)
    assert found.membership.tolist() == [0.5, 0.5, 0.5, 0.5, 1, 1, 1, 0.5]
