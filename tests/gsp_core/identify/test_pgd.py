import numpy as np
import pytest

from gsp_core import identify_pgd
from gsp_core.identify.pgd import Misfit
from tests.gsp_core.problems import check_gradient, error_up_to_sign, problem


def test_the_gradient_is_the_costs():
    case = problem(samples=30)
    pairs = tuple(np.random.default_rng(0).standard_normal((2, 10, 3)))
    check_gradient(Misfit(*case.data, np.array([0.5, 1.5]), pairs), case.graph)


def test_random_restarts_find_an_indefinite_filter():
    case = problem(6, processes=6)
    found = identify_pgd(*case.data, start="random", restarts=8)
    assert found.converged
    assert error_up_to_sign(found.filter, case.filter) < 1e-6


def test_among_exact_solutions_the_sparsest_graph_wins():
    case = problem(8, processes=1)
    near = case.filter + 0.01
    found = identify_pgd(*case.data, start=near, restarts=4, max_iterations=20_000)
    assert error_up_to_sign(found.filter, case.filter) < 1e-4
    assert error_up_to_sign(identify_pgd(*case.data, restarts=1).filter, case.filter) > 0.1


def test_means_fix_the_sign_that_covariances_leave_open():
    case = problem(6, [-1, -0.5, -0.3], processes=3)
    means = 5 * np.random.default_rng(0).standard_normal((6, 3))
    assert identify_pgd(*case.data).filter == pytest.approx(-case.filter, abs=1e-6)
    assert identify_pgd(*case.data, pairs=(means, case.filter @ means)).filter == pytest.approx(
        case.filter, abs=1e-6
    )


def test_a_light_weight_mutes_a_bad_process():
    case = problem(6, [1, 0.5, 0.3], processes=3)
    case.outputs[2] = np.eye(6)
    equal, weighted = (identify_pgd(*case.data, weights=w, restarts=1) for w in (None, [1, 1, 1e-8]))
    assert (
        error_up_to_sign(weighted.filter, case.filter)
        < 1e-4
        < 0.05
        < error_up_to_sign(equal.filter, case.filter)
    )


def test_the_iteration_limit_is_reported():
    found = identify_pgd(*problem().data, restarts=1, max_iterations=2)
    assert (found.converged, found.iterations) == (False, 2)
    assert "limit" in found.stop_reason
