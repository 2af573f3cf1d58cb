import json

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

from graphtide.flows.studies.reproduce.graphs import US_STATES
from gsp_core import infer_graph, recover_graph, synthetic
from gsp_core.linalg import compose
from tests.gsp_core.problems import error_up_to_sign, problem


def heat(graph):
    return expm(-0.3 * synthetic.laplacian(graph))


def resolvent(graph):
    return synthetic.resolvent_filter(graph, 0.7)


def wave(graph):
    values, vectors = np.linalg.eigh(graph)
    return compose(2 + np.cos(3 * values + 0.3), vectors)


@pytest.mark.parametrize(
    "response",
    [(0.5, 0.4, 0.3), (0.3, 0, 1), (0.1, 1, 0.02), (0.4, 1, -0.3), (0.5, 0.3, 0.4, 0.2), resolvent, heat],
)
def test_the_karate_club_is_exact(response):
    case = problem(synthetic.karate_club(), response)
    found = infer_graph(*case.data)
    assert found.shift == pytest.approx(case.graph, abs=1e-6)
    assert error_up_to_sign(found.filter, case.filter) < 1e-6
    assert found.warnings == ()


def test_the_us_states_are_exact(real_data):
    case = problem(US_STATES.read(real_data / "graphs"), (0.6, 0.2, 0.8))
    assert synthetic.recovery_error(infer_graph(*case.data).shift, case.graph) < 1e-6


def test_a_lattice_is_told_from_other_graphs_with_its_eigenvectors():
    case = problem(nx.to_numpy_array(nx.grid_2d_graph(4, 5)), (1, 0.2, 0.02))
    assert infer_graph(*case.data).shift == pytest.approx(case.graph, abs=1e-6)


def test_a_filter_close_to_the_identity_is_still_exact():
    case = problem(12, lambda graph: synthetic.resolvent_filter(graph, 1e-3))
    assert infer_graph(*case.data).shift == pytest.approx(case.graph, abs=1e-6)


def test_a_filter_of_no_known_form_falls_back_to_free_eigenvalues():
    case = problem(14, wave, seed=1)
    found = recover_graph(case.filter)
    assert found.model == "free"
    assert found.shift == pytest.approx(case.graph, abs=1e-6)


@pytest.mark.parametrize(
    ("nodes", "samples", "response"),
    [
        (20, 1000, (0.5, 0.5, 0.5)),
        (20, 1000, (0.11, 0.5, 0.14)),
        (50, 10**4, (0.3, 0.02, 0.9)),
        (130, 10**6, (0.8, 0.84, 0.01)),
        (130, 10**6, heat),
    ],
)
def test_noisy_covariances_give_the_very_edges_and_a_misfit_near_one(nodes, samples, response):
    case = problem(nodes, response, processes=3, samples=samples)
    found = infer_graph(*case.data, samples=samples)
    assert np.array_equal(found.shift > 0.3, case.graph > 0)
    assert np.count_nonzero(found.shift) <= 1.05 * np.count_nonzero(case.graph)
    assert found.recovery.misfit == pytest.approx(1, abs=0.3)
    assert error_up_to_sign(found.filter, case.filter) < error_up_to_sign(
        found.identification.filter, case.filter
    )


def test_fewer_samples_than_nodes_still_give_a_graph():
    case = problem(12, (0.5, 0.5, 0.5), processes=6, samples=11)
    found = infer_graph(*case.data, samples=11)
    assert synthetic.f_measure(found.shift, case.graph) > 0.8
    assert "singular" in found.warnings[0]


def test_weights_and_coefficients_are_estimated():
    upper = np.triu(problem(15).graph * np.random.default_rng(0).uniform(0.1, 1, (15, 15)))
    case = problem((upper + upper.T) / upper.max(), (0.7, 0.5, 0.3), samples=10**5)
    found = infer_graph(*case.data, samples=10**5)
    assert found.shift == pytest.approx(case.graph, abs=0.02)
    assert found.recovery.coefficients == pytest.approx((0.7, 0.5, 0.3), abs=0.02)


def test_relabelling_the_nodes_only_relabels_the_answer():
    case = problem(12, samples=40)
    rows, columns = np.ix_(*[np.random.default_rng(0).permutation(12)] * 2)
    found = infer_graph(*case.data, samples=40)
    moved = infer_graph(case.inputs[:, rows, columns], case.outputs[:, rows, columns], samples=40)
    assert np.array_equal(moved.shift, found.shift[rows, columns])
    assert np.array_equal(moved.filter, found.filter[rows, columns])


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_units_do_not_matter(method):
    case = problem(seed=1)
    found = infer_graph(case.inputs * 1e-12, case.outputs * 1e30, method=method)
    assert synthetic.recovery_error(found.shift, case.graph) < 1e-6
    assert error_up_to_sign(found.filter / 1e21, case.filter) < 1e-6


def test_outputs_that_no_graph_explains_get_a_warning():
    inputs, outputs = synthetic.input_covariances(7, 4).reshape(2, 2, 7, 7)
    found = infer_graph(inputs, outputs, samples=10**4)
    assert not found.recovery.converged
    assert "misfit" in found.warnings[0]


def test_a_diagonal_filter_has_no_edges():
    inputs = problem().inputs
    found = infer_graph(inputs, 4 * inputs)
    assert not found.shift.any()
    assert "diagonal" in found.warnings[0]


def test_a_regular_graph_comes_with_a_doubt():
    found = infer_graph(*problem(nx.to_numpy_array(nx.cycle_graph(9)), (1, 0.5)).data)
    assert "same degree" in found.warnings[0]


def test_one_process_gives_the_reports_warning():
    assert "One process" in infer_graph(*problem(response=(1, 0.5, 0.3), processes=1).data).warnings[0]


@pytest.mark.parametrize(("seed", "nodes", "samples"), [(0, 2, 1), (1, 3, 50), (10, 7, 2), (17, 6, 1)])
@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.filterwarnings("error")
def test_degenerate_data_give_a_finite_graph(method, seed, nodes, samples):
    signals = np.random.default_rng(seed).standard_normal((2, 3, nodes, samples))
    found = infer_graph(*(signals @ signals.swapaxes(2, 3)), samples=samples, method=method)
    assert np.isfinite(found.filter).all()
    assert found.shift.min() >= 0
    assert np.array_equal(found.shift, found.shift.T)
    assert not found.shift.diagonal().any()
    assert json.loads(json.dumps(found.diagnostics(), allow_nan=False))["recovery"]["stop_reason"]
