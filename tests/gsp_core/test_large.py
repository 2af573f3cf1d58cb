"""In large graphs, threads and single precision save time. They must not change a result."""

import sys

import numpy as np
import pytest

from gsp_core import learn_graph, linalg
from gsp_core.evaluate import sums
from gsp_core.evaluate.halves import SplitHalfSampler
from gsp_core.identify.roots import Roots
from gsp_core.methods.choice import Estimator
from gsp_core.methods.models import FactorModel
from gsp_core.methods.routes import LeadingTemplates
from gsp_core.prepare.factor import loadings
from gsp_core.prepare.moments import Moments, Process


@pytest.fixture
def treat_as_large(monkeypatch):
    def patch():
        for name, module in list(sys.modules.items()):
            if name.startswith("gsp_core") and hasattr(module, "LARGE"):
                monkeypatch.setattr(module, "LARGE", 1)
        monkeypatch.setattr(sums, "_MAX_STORED_SUMS", 0)

    return patch


def market(nodes, steps=400):
    generator = np.random.default_rng(0)
    groups = generator.standard_normal((steps, 10))[:, np.arange(nodes) % 10]
    return generator.standard_normal((steps, nodes)) + 0.6 * groups + generator.standard_normal((steps, 1))


def test_the_graph_and_the_gap_are_those_of_the_plain_computation(treat_as_large):
    plain = learn_graph(market(120))
    treat_as_large()
    quick = learn_graph(market(120))
    assert plain.shift.any()
    np.testing.assert_allclose(quick.shift, plain.shift, atol=1e-7)
    assert quick.identification[0].gap == pytest.approx(plain.identification[0].gap, abs=1e-6)


@pytest.mark.parametrize("templates", [12, 30], ids=["by Lanczos iteration", "by a dense solver"])
def test_a_resample_in_single_precision_differs_by_rounding(treat_as_large, templates):
    values = market(220)
    processes = [Process(values[:-1], values[1:], np.arange(len(values) - 1) // 5)]
    estimator = Estimator(FactorModel(), LeadingTemplates(templates), 0)
    (plain,) = SplitHalfSampler(processes, estimator).graphs([0], 0)
    treat_as_large()
    (quick,) = SplitHalfSampler(processes, estimator).graphs([0], 0)
    assert (plain.dtype, quick.dtype) == (np.float64, np.float32)
    assert plain.max() > 0.5
    np.testing.assert_allclose(quick, plain, atol=1e-4)


@pytest.mark.parametrize("samples", [8, 100], ids=["singular", "of full rank"])
def test_choleskys_factor_gives_the_same_roots_or_is_not_used(treat_as_large, samples):
    inputs, outputs = (np.cov(market(12, count).T)[None] for count in (samples, 200))
    plain = Roots.of(inputs, outputs).principal()
    treat_as_large()
    np.testing.assert_allclose(Roots.of(inputs, outputs).principal(), plain, atol=1e-7)


def test_threads_change_no_bit_of_the_moments(treat_as_large):
    processes = [Process(part[:-1], part[1:], np.arange(len(part) - 1)) for part in np.split(market(30), 4)]
    plain = Moments.of(processes)
    treat_as_large()
    with linalg.limit_threads(3):
        np.testing.assert_equal(vars(Moments.of(processes)), vars(plain))
    np.testing.assert_array_equal(plain.outputs, plain.outputs.swapaxes(1, 2))
    np.testing.assert_allclose(plain.outputs[2], np.cov(processes[2].outputs.T))


def test_correlations_that_are_only_rounding_give_no_loadings():
    correlations = (np.eye(6) + 1e-18).astype(np.float32)
    np.testing.assert_allclose(loadings(correlations), 0, atol=1e-8)


def test_threads_keep_the_order():
    assert linalg.map_matrices(pow, linalg.LARGE, range(20), [2] * 20) == [n**2 for n in range(20)]
