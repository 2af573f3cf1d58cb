import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls, rosen, rosen_der

from gsp_core.descent import minimise
from gsp_core.identify.pgd import descend


def test_rosenbrocks_valley():
    found = minimise(lambda x: (rosen(x), rosen_der(x)), np.array([-1.2, 1]), max_iterations=2000)
    assert found.converged
    assert found.point == pytest.approx([1, 1])


@given(st.integers(0, 10**6))
def test_bounds_give_non_negative_least_squares(seed):
    generator = np.random.default_rng(seed)
    matrix, target = generator.standard_normal((20, 8)), generator.standard_normal(20)

    def objective(point):
        residual = matrix @ point - target
        return residual @ residual, 2 * matrix.T @ residual

    found = minimise(objective, np.ones(8), max_iterations=500, bounded=8)
    assert found.point == pytest.approx(nnls(matrix, target)[0], abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (lambda x: (np.nan, x), "not finite"),
        (lambda x: (x @ x, x * np.nan), "not finite"),
        (lambda x: (np.inf, 0 * x), "not finite"),
        (lambda x: (x @ x, -2 * x), "wrong"),
        (lambda x: (1.0, x), "wrong"),
        (lambda x: (x @ x if x[0] == 3 else np.nan, 2 * x), "wrong"),
    ],
)
def test_a_broken_objective_is_not_called_converged(objective, reason):
    found = minimise(objective, np.array([3.0, -1.0]), max_iterations=50)
    assert not found.converged
    assert reason in found.stop_reason


def test_projected_descent_stops_at_a_cost_that_is_not_finite():
    assert not descend(lambda x: (np.nan, x), np.eye(2), 50, 1e-9).converged
