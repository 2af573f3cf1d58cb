import cvxpy as cp
import numpy as np
import pytest

from gsp_core import identify_psd, identify_stationary
from gsp_core.identify.psd import identify_one_factor
from gsp_core.linalg import matrix_power
from gsp_core.prepare.factor import with_loadings
from tests.gsp_core.problems import error_up_to_sign, problem


@pytest.mark.parametrize("processes", [1, 3])
def test_exact_covariances_give_the_filter(processes):
    case = problem(response=[1, 0.5, 0.3], processes=processes)
    assert identify_psd(*case.data).filter == pytest.approx(case.filter, abs=1e-8)


@pytest.mark.parametrize("samples", [2, 200], ids=["on the cone's boundary", "inside it"])
def test_weighted_least_squares_matches_cvxpy(samples):
    case, weights = problem(6, [1, 0.5, 0.3], processes=3, samples=samples), np.array([0.2, 1.0, 1.8])
    variable = cp.Variable((6, 6), PSD=True)
    roots = matrix_power(case.inputs, 0.5)
    targets = matrix_power(roots @ case.outputs @ roots, 0.5)
    terms = [
        w * cp.sum_squares(t - r @ variable @ r) for w, t, r in zip(weights, targets, roots, strict=True)
    ]
    least = cp.Problem(cp.Minimize(sum(terms))).solve("CLARABEL")

    found = identify_psd(*case.data, weights=weights * 100)
    assert found.converged
    assert found.cost == pytest.approx(least, rel=1e-5)
    assert np.linalg.eigvalsh(found.filter)[0] > -1e-9
    assert (np.linalg.eigvalsh(found.filter)[0] < 1e-6) == (samples == 2)


def test_the_stationary_method_needs_white_inputs():
    case = problem(response=[1, 0.5, 0.3])
    assert identify_stationary(case.filter @ case.filter).filter == pytest.approx(case.filter)
    assert error_up_to_sign(identify_stationary(case.outputs).filter, case.filter) > 0.05


def test_whitening_takes_the_root_of_the_papers_transformed_covariance():
    case = problem(response=[1, 0.5, 0.3], processes=1)
    root = matrix_power(case.inputs[0], 0.5)
    found = identify_stationary(case.outputs, whiten_with=case.inputs)
    assert found.filter == pytest.approx(root @ case.filter @ root, abs=1e-8)


def test_the_shortcut_for_one_factor_is_the_closed_form():
    generator = np.random.default_rng(0)
    outputs = np.cov(generator.standard_normal((12, 40)))
    for loadings in (np.zeros(12), generator.uniform(-0.99, 0.99, 12)):
        expected = identify_psd(with_loadings(loadings), outputs).filter
        np.testing.assert_allclose(identify_one_factor(loadings, outputs).filter, expected, atol=1e-11)
