import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls, rosen, rosen_der

from gsp_core.descent import minimise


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
