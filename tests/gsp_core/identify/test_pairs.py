import numpy as np
import pytest

from gsp_core import identify_pairs, identify_pairs_from_moments


@pytest.mark.parametrize("samples", [3, 5, 20])
def test_the_lyapunov_form_is_the_papers_least_squares(samples):
    x, y = np.random.default_rng(samples).standard_normal((2, 5, samples))
    basis = np.zeros((15, 5, 5))
    for index, (row, column) in enumerate(zip(*np.triu_indices(5), strict=True)):
        basis[index, row, column] = basis[index, column, row] = 1 if row == column else 0.5**0.5
    design = (basis @ x).reshape(15, -1).T
    expected = np.tensordot(np.linalg.pinv(design) @ y.ravel(), basis, 1)

    found = identify_pairs(x, y)
    assert found.filter == pytest.approx(expected)
    assert found.cost == pytest.approx(np.sum((y - expected @ x) ** 2))
    assert found.rank == min(samples, 5)
    assert bool(found.warnings) == (samples < 5)
    assert identify_pairs_from_moments(x @ x.T / 7, y @ x.T / 7).filter == pytest.approx(expected)


def test_many_dependent_inputs_do_not_make_the_filter_unique():
    x = np.random.default_rng(0).standard_normal((4, 50))
    x[3] = x[0] - x[1]
    assert "span 3 of 4" in identify_pairs(x, x).warnings[0]


def test_without_symmetry_it_is_ordinary_least_squares():
    x = np.random.default_rng(0).standard_normal((2, 9))
    truth = np.array([[1.0, 2], [0, 3]])
    assert identify_pairs(x, truth @ x, symmetric=False).filter == pytest.approx(truth)
