import numpy as np
import pytest
from scipy.signal import lfilter

from gsp_core.prepare import factor
from gsp_core.prepare.moments import Moments, Process, effective_samples


def process(x, y):
    return Process(x, y, np.arange(len(x)))


def test_moments_are_the_sample_covariances():
    x, y = np.random.default_rng(0).normal(5, size=(2, 30, 3))
    moments, joint = Moments.of([process(x, y)]), np.cov(x.T, y.T)
    np.testing.assert_allclose(moments.inputs[0], joint[:3, :3])
    np.testing.assert_allclose(moments.outputs[0], joint[3:, 3:])
    np.testing.assert_allclose(moments.cross[0], joint[3:, :3])


@pytest.mark.parametrize("memory", [0, 0.8])
def test_effective_samples_follow_bartlett(memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(5000, 8)), axis=0)
    expected = 5000 * (1 - memory**2) / (1 + memory**2)
    assert effective_samples(series - series.mean(axis=0)) == pytest.approx(expected, rel=0.08)


def test_one_factor_reproduces_itself_whatever_the_signs_and_units():
    loadings, scales = np.array([0.2, -0.5, 0.7, 0.8, 0.4]), np.array([1, 10, 0.1, 5, 2])
    covariance = (np.outer(loadings, loadings) + np.diag(1 - loadings**2)) * np.outer(scales, scales)
    np.testing.assert_allclose(factor.shrink(covariance, samples=10)[0], covariance, rtol=1e-4)
    assert factor.mean_square_residual(covariance) < 1e-9


def test_shrinkage_falls_with_samples_and_mends_a_singular_matrix():
    twins = np.kron(np.eye(4), np.ones((2, 2))) + 0.3
    (few, much), (many, little) = factor.shrink(twins, 10), factor.shrink(twins, 10**6)
    assert much > 10 * little
    assert np.linalg.eigvalsh(few)[0] > np.linalg.eigvalsh(many)[0] > 1e-4
