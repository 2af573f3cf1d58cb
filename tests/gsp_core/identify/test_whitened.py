import numpy as np

from gsp_core import synthetic
from gsp_core.identify.whitened import refine_whitened


def test_descent_reaches_the_filter_from_a_poor_start_despite_a_strong_common_factor():
    truth = synthetic.polynomial_filter(synthetic.erdos_renyi(15, 0.2, seed=1), [1, 0.2])
    inputs = synthetic.input_covariances(15, 3, seed=2) + 30
    found = refine_whitened(
        np.eye(15), inputs, truth @ inputs @ truth, np.ones(3), max_iterations=2000, tolerance=1e-10
    )
    assert found.converged
    np.testing.assert_allclose(found.filter, truth, atol=1e-6)
