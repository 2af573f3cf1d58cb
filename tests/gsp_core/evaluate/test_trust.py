"""The verdict and the q-values on arrays, with the pipeline's estimators."""

import numpy as np
import pytest

from gsp_core.evaluate.verdict import judge
from gsp_core.methods.checking import trust_in
from gsp_core.methods.choice import Estimator
from gsp_core.methods.models import FactorModel, PairsModel, ResolventModel
from gsp_core.methods.routes import DirectPairs, LeadingTemplates, SparseShift
from gsp_core.prepare.moments import Moments, Process

SIMILAR = Estimator(FactorModel(), LeadingTemplates(10), 0)
DIRECT = Estimator(ResolventModel(), SparseShift(), 0)


def checked(processes, estimator):
    shift = estimator.graph_of(Moments.of(estimator.prepare(processes)))
    trust = trust_in(shift, estimator, processes)
    return judge(trust.evidence, nodes=len(shift), samples=1000, doubts=()), shift > 0, trust.q_values


def steps(values):
    return [Process(values[:-1], values[1:], np.arange(len(values) - 1))]


def shocks(generator, factor=1.0, nodes=24):
    loadings = factor * generator.uniform(0.3, 1.5, nodes)
    return generator.standard_t(4, (800, nodes)) + loadings * generator.standard_t(4, (800, 1))


def with_groups(generator, factor=1.0):
    values = shocks(generator, factor)
    values[:, :12] += 1.3 * np.repeat(generator.normal(size=(800, 3)), 4, axis=1)
    group = np.append(np.arange(12) // 4, np.arange(3, 15))
    return values, np.equal.outer(group, group) & ~np.eye(24, dtype=bool)


@pytest.mark.parametrize("estimator", [SIMILAR, DIRECT], ids=["similar", "direct"])
@pytest.mark.parametrize("factor", [0, 1])
def test_planted_groups_pass_and_unrelated_nodes_do_not(estimator, factor):
    values, links = with_groups(np.random.default_rng(factor), factor)
    verdict, _, q_values = checked(steps(values), estimator)
    passes = q_values <= 0.1
    assert verdict.verdict == "strong"
    assert passes[links].mean() >= 0.8
    assert links[passes].mean() >= 0.85


@pytest.mark.parametrize("drift", ["trends", "own shifts", "common shift", "walks"])
def test_drift_makes_edges_but_none_passes(drift):
    generator, time = np.random.default_rng(0), np.linspace(0, 1, 800)[:, None]
    paths = {
        "trends": 2 * time,
        "own shifts": time > generator.random(24),
        "common shift": time > 0.3,
        "walks": generator.normal(size=(800, 24)).cumsum(axis=0) / 10,
    }
    verdict, edges, _ = checked(steps(shocks(generator) + generator.normal(0, 3, 24) * paths[drift]), SIMILAR)
    assert edges.sum() > 24
    assert (verdict.verdict, verdict.passing_edges) == ("none", 0)


def test_real_groups_under_a_graph_of_drift_are_not_strong():
    generator = np.random.default_rng(0)
    values, _ = with_groups(generator)
    values += 8 * np.repeat(generator.normal(size=(4, 24)), 200, axis=0)
    verdict, *_ = checked(steps(values), SIMILAR)
    assert verdict.verdict == "weak"
    assert "shifts of level" in verdict.summary


def test_a_node_that_only_follows_another_passes_as_a_direct_link():
    values = np.random.default_rng(1).normal(size=(1000, 12))
    values[1:, 1::2] += 0.6 * values[:-1, ::2]
    *_, q_values = checked(steps(values), DIRECT)
    assert np.argwhere(np.triu(q_values <= 0.1)).tolist() == [[node, node + 1] for node in range(0, 12, 2)]


def test_correlated_inputs_make_no_edge_pass_under_the_pairs_model():
    generator, path = np.random.default_rng(0), np.eye(12, k=1) + np.eye(12, k=-1)
    x = generator.normal(size=(600, 12)) @ (np.eye(12) + 0.2 * generator.normal(size=(12, 12)))
    y = x @ (np.eye(12) + 0.3 * path) + 0.3 * generator.normal(size=x.shape)
    *_, q_values = checked([Process(x, y, np.arange(600))], Estimator(PairsModel(), DirectPairs(), 0))
    np.testing.assert_array_equal(q_values <= 0.1, path > 0)


def test_the_order_of_the_nodes_changes_nothing():
    generator = np.random.default_rng(0)
    values, order = with_groups(generator)[0], generator.permutation(24)
    (first, _, before), (second, _, after) = (
        checked(steps(one), SIMILAR) for one in (values, values[:, order])
    )
    assert second.null_agreement == pytest.approx(first.null_agreement)
    np.testing.assert_allclose(after, before[np.ix_(order, order)], atol=1e-4)


@pytest.mark.parametrize("estimator", [SIMILAR, DIRECT], ids=["similar", "direct"])
@pytest.mark.parametrize(("samples", "blocks"), [(5, 5), (13, 13), (60, 1), (60, 2), (60, 3)])
def test_data_too_short_to_halve_get_none(estimator, samples, blocks):
    x, y = np.random.default_rng(0).normal(size=(2, samples, 24))
    verdict, _, q_values = checked([Process(x, y, np.arange(samples) * blocks // samples)], estimator)
    assert verdict.verdict == "none"
    assert ((q_values >= 0) & (q_values <= 1)).all()
