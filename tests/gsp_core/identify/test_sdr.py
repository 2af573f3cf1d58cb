import itertools

import numpy as np
import pytest
from scipy.linalg import khatri_rao

from gsp_core import identify_sdr
from gsp_core.identify.roots import Roots
from gsp_core.identify.signs import lower_bound
from tests.gsp_core.problems import error_up_to_sign, problem


def least_cost(matrix):
    signs = np.array(list(itertools.product([-1.0, 1.0], repeat=len(matrix))))
    return np.einsum("ij,ij->i", signs @ matrix, signs).min()


def test_the_fast_form_is_the_papers_khatri_rao_matrix():
    roots = Roots.of(*problem(5, processes=3, samples=50).data)
    a, b, c = (khatri_rao(p, p * s) for p, s in zip(roots.bases, roots.magnitudes, strict=True))
    psi = np.block([[a, -b, 0 * c], [0 * a, b, -c]])
    assert roots.disagreement(np.ones(3), "neighbours") == pytest.approx(psi.T @ psi)


def test_any_signs_solve_a_single_process():
    case = problem()
    filters = Roots.of(*case.data).filters(np.random.default_rng(0).choice([-1.0, 1.0], (2, 10)))
    assert filters @ case.inputs @ filters == pytest.approx(case.outputs)


def test_weights_scale_each_pair_of_processes():
    roots, weights = Roots.of(*problem(5, processes=3).data), np.array([1.0, 2, 5])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], 15)
    filters = roots.filters(signs)
    pairs = itertools.combinations(range(3), 2)
    expected = sum(weights[m] * weights[n] * np.sum((filters[m] - filters[n]) ** 2) for m, n in pairs)
    assert signs @ roots.disagreement(weights) @ signs == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_an_indefinite_filter_is_exact_from_two_processes(seed):
    case = problem(25, seed=seed)
    assert np.linalg.eigvalsh(case.filter)[0] < 0
    found = identify_sdr(*case.data)
    assert error_up_to_sign(found.filter, case.filter) < 1e-8
    assert found.gap == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_and_the_cost_bracket_the_optimum_and_match_the_full_program(seed):
    case = problem(6, samples=15, seed=seed)
    optimum = least_cost(Roots.of(*case.data).disagreement(np.ones(2)))
    found, reference = identify_sdr(*case.data), identify_sdr(*case.data, backend="cvxpy")
    assert found.lower_bound <= optimum * (1 + 1e-9)
    assert found.cost == pytest.approx(optimum)
    assert found.cost <= reference.cost * (1 + 1e-9)
    assert found.lower_bound == pytest.approx(reference.lower_bound, rel=0.03)


def test_the_bound_holds_far_from_the_optimum():
    matrix = Roots.of(*problem(5, samples=15).data).disagreement(np.ones(2))
    assert lower_bound(matrix, np.eye(10)) <= least_cost(matrix)


def test_one_process_gives_the_definite_filter_and_says_so():
    case = problem(response=[1, 0.5, 0.3], processes=1)
    found = identify_sdr(*case.data)
    assert found.filter == pytest.approx(case.filter, abs=1e-8)
    assert "positive semidefinite" in found.warnings[0]
