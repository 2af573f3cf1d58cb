import networkx as nx
import numpy as np
import pytest

from gsp_core import ArgumentError, identify_sdr, recover_from_templates, synthetic
from gsp_core.linalg import compose, without_diagonal
from gsp_core.recover.span import Span
from tests.gsp_core.problems import problem


@pytest.fixture(scope="module")
def noisy():
    return identify_sdr(*problem(samples=2000, seed=1).data).filter


@pytest.mark.parametrize("distance", ["frobenius", "spectral"])
@pytest.mark.parametrize("criterion", ["l1", "reweighted", "frobenius", "max"])
def test_exact_templates_give_the_graph_under_every_criterion(criterion, distance):
    case = problem(seed=1)
    found = recover_from_templates(case.filter, criterion=criterion, distance=distance)
    assert found.shift == pytest.approx(case.graph / case.graph[0].sum(), abs=1e-5)


def test_a_normalised_laplacian_is_recovered():
    truth = synthetic.normalised_laplacian(problem(seed=1).graph)
    found = recover_from_templates(synthetic.resolvent_filter(truth, 0.5), kind="normalised_laplacian")
    assert found.shift == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("scale", ["first", "total"])
def test_a_laplacian_is_recovered(scale):
    truth = synthetic.laplacian(synthetic.erdos_renyi(15, 0.25, seed=1))
    estimate = synthetic.resolvent_filter(truth, 0.5)
    found = recover_from_templates(estimate, kind="laplacian", criterion="reweighted", scale=scale)
    assert synthetic.recovery_error(found.shift, truth) < 1e-4


@pytest.mark.parametrize(
    "options",
    [{}, {"slack": 0.05}, {"slack": 1.0}, {"scale": "total"}, {"criterion": "reweighted", "scale": "total"}],
    ids=str,
)
def test_the_first_order_solver_agrees_with_cvxpy(noisy, options):
    ours, reference = (
        recover_from_templates(noisy, backend=name, **options) for name in ("first-order", "cvxpy")
    )
    assert ours.converged
    assert ours.smallest_epsilon == pytest.approx(reference.smallest_epsilon, rel=1e-5)
    assert ours.shift == pytest.approx(reference.shift, abs=5e-3)
    vectors = np.linalg.eigh(noisy)[1]
    assert np.linalg.norm(without_diagonal(vectors.T @ ours.shift @ vectors)) <= ours.epsilon * (1 + 1e-9)


def test_each_criterion_is_least_at_its_own_answer(noisy):
    measures = {"l1": np.sum, "frobenius": np.linalg.norm, "max": np.max}
    shifts = {name: recover_from_templates(noisy, criterion=name, slack=1.0).shift for name in measures}
    for name, measure in measures.items():
        assert min(shifts, key=lambda other: measure(shifts[other])) == name


def test_the_spectral_distance_is_the_smaller(noisy):
    spectral = recover_from_templates(noisy, distance="spectral").smallest_epsilon
    assert 0 < spectral < recover_from_templates(noisy).smallest_epsilon


@pytest.mark.parametrize("backend", ["first-order", "cvxpy"])
def test_an_infeasible_epsilon_is_raised_with_a_warning(noisy, backend):
    found = recover_from_templates(noisy, epsilon=1e-6, backend=backend)
    assert found.epsilon == found.smallest_epsilon > 1e-3
    assert "raised" in found.warnings[0]
    assert found.shift[0].sum() == pytest.approx(1)


def test_the_karate_clubs_tenfold_eigenvalue_does_no_harm():
    club = synthetic.karate_club()
    found = recover_from_templates(synthetic.polynomial_filter(club, [0.3, 0.7, 0.2]))
    assert synthetic.recovery_error(found.shift, club) < 1e-6


@pytest.mark.parametrize("backend", ["first-order", "cvxpy"])
def test_eigenvalues_that_the_filter_merges_are_split_again(backend):
    path = nx.to_numpy_array(nx.path_graph(6))
    found = recover_from_templates(path @ path, backend=backend)
    assert np.abs(found.shift @ path @ path - path @ path @ found.shift).max() < 1e-6
    assert "merges" in found.warnings[0]


@pytest.mark.parametrize("split", [False, True])
def test_the_span_ignores_the_basis_of_a_repeated_eigenvalue(split):
    values, vectors = np.array([1.0, 1, 2, 3]), np.linalg.qr(np.random.default_rng(0).random((4, 4)))[0]
    turned = vectors.copy()
    turned[:, :2] = vectors[:, :2] @ [[0.6, -0.8], [0.8, 0.6]]
    matrix = compose(np.arange(4.0), np.eye(4))
    first, second = (Span(values, basis, split=split).residual(matrix) for basis in (vectors, turned))
    assert first == pytest.approx(second)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "incidence"}, "kind must be one of"),
        ({"epsilon": -1}, "zero or more"),
        ({"epsilon": 1, "slack": 1}, "not both"),
        ({"backend": "first-order", "criterion": "max"}, "cvxpy"),
    ],
)
def test_bad_options_are_refused(noisy, options, message):
    with pytest.raises(ArgumentError, match=message):
        recover_from_templates(noisy, **options)
