import networkx as nx
import numpy as np
import pytest
from scipy.linalg import block_diag

from gsp_core import ArgumentError, SolverError, identify_sparse, synthetic
from gsp_core.identify.symmetry import arrange_symmetric
from tests.gsp_core.problems import problem


def sparse_inputs(nodes, density=0.2):
    generator = np.random.default_rng(1)
    return generator.standard_normal((nodes, 150)) * (generator.random((nodes, 150)) < density)


@pytest.mark.parametrize("response", [(0.2, 1.0), lambda graph: synthetic.resolvent_filter(graph, 0.3)])
def test_filter_and_inputs_come_back_up_to_one_factor(response):
    upper = np.triu(problem().graph * np.random.default_rng(0).uniform(0.5, 1, (10, 10)))
    truth, inputs = problem(upper + upper.T, response).filter, sparse_inputs(10)
    found = identify_sparse(truth @ inputs)
    factor = found.filter[0, 0] / truth[0, 0]
    assert found.filter == pytest.approx(factor * truth, abs=1e-7)
    assert found.inputs * factor == pytest.approx(inputs, abs=1e-7)
    assert found.warnings == ()


def test_what_stays_ambiguous_is_named():
    path = np.eye(5) + 0.3 * nx.to_numpy_array(nx.path_graph(5))
    assert "Several orders" in identify_sparse(path @ sparse_inputs(5)).warnings[0]
    parts = block_diag([[2.0, 1], [1, 3]], [[1.0, 2], [2, 7]])
    assert "2 components" in identify_sparse(parts @ sparse_inputs(4)).warnings[0]


def test_dense_inputs_and_too_few_samples_are_refused():
    truth = problem(6).filter
    with pytest.raises(SolverError, match="No symmetric filter"):
        identify_sparse(truth @ sparse_inputs(6, density=1))
    with pytest.raises(ArgumentError, match="span 4 of 6"):
        identify_sparse(truth @ sparse_inputs(6, density=1)[:, :4])


def test_a_general_matrix_has_no_symmetric_arrangement():
    assert arrange_symmetric(np.random.default_rng(0).standard_normal((6, 6))) == []
