import numpy as np
import pytest

from gsp_core.linalg import compose, eigenpairs_between, leading_eigenpairs

_DRAWN = np.cov(np.random.default_rng(0).standard_normal((220, 300)))
_REPEATED = np.kron(np.eye(11), np.ones((20, 20))) + np.eye(220)


@pytest.mark.parametrize(
    "matrix", [_DRAWN, _DRAWN - 5 * np.eye(220), _REPEATED, 0 * _DRAWN, _DRAWN[:20, :20]]
)
def test_leading_eigenpairs_are_those_of_the_whole_decomposition(matrix):
    values, vectors = np.linalg.eigh(matrix)
    found = leading_eigenpairs(matrix, 11)
    np.testing.assert_allclose(found[0], values[-11:], atol=1e-10)
    np.testing.assert_allclose(compose(*found), compose(values[-11:], vectors[:, -11:]), atol=1e-9)


def test_a_subset_of_eigenpairs_is_whole_where_an_eigenvalue_is_repeated():
    for size in range(3, 80):
        centring = np.eye(size) - 1 / size
        values, vectors = eigenpairs_between(centring, size - 2, size - 1)
        np.testing.assert_allclose(values, [1, 1])
        np.testing.assert_allclose(vectors.T @ centring @ vectors, np.eye(2), atol=1e-12)
