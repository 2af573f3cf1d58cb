import networkx as nx
import numpy as np
import pytest
from community import community_louvain

from gsp_core.evaluate.louvain import partition


@pytest.mark.parametrize("resolution", [0.6, 1.0, 1.75, 3.0])
@pytest.mark.parametrize("nodes", [5, 30, 80])
def test_it_finds_python_louvains_partitions_from_the_same_random_state(nodes, resolution):
    generator = np.random.default_rng(nodes)
    weights = np.triu(generator.random((nodes, nodes)) * (generator.random((nodes, nodes)) < 4 / nodes), 1)
    weights += weights.T
    ours, theirs = np.random.RandomState(1), np.random.RandomState(1)
    for _ in range(3):
        found = partition(weights, resolution, ours)
        reference = community_louvain.best_partition(
            nx.from_numpy_array(weights), resolution=resolution, random_state=theirs
        )
        expected = [reference[node] for node in range(nodes)]
        np.testing.assert_array_equal(np.equal.outer(found, found), np.equal.outer(expected, expected))
