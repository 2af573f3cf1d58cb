"""The verdict and the q-values on arrays, with the pipeline's estimators."""

import numpy as np
import pytest

from gsp_core.evaluate import trust
from gsp_core.evaluate.halves import SplitHalfSampler
from gsp_core.evaluate.q_values import p_weight_exceeds
from gsp_core.evaluate.verdict import judge
from gsp_core.methods.checking import checks_for, trust_in
from gsp_core.methods.choice import Estimator
from gsp_core.methods.models import FactorModel, PairsModel, ResolventModel
from gsp_core.methods.routes import LeadingTemplates, SignificantPairs, SparseShift
from gsp_core.prepare.moments import Moments, Process

SIMILAR = Estimator(FactorModel(), LeadingTemplates(10), 0)
DIRECT = Estimator(ResolventModel(), SparseShift(), 0)


@pytest.fixture(autouse=True)
def few_surrogates(monkeypatch):
    monkeypatch.setattr(trust, "_MOST_DRAWS", 3)


def checked(processes, estimator):
    shift = estimator.graph_of(Moments.of(estimator.prepare(processes)))
    found = trust_in(shift, estimator, processes)
    return judge(found.evidence), shift != 0, found.q_values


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


def chains(count, length, samples, carried=0.7):
    values = np.random.default_rng(0).normal(size=(samples, count, length))
    for node in range(1, length):
        values[..., node] = carried * values[..., node - 1] + (1 - carried**2) ** 0.5 * values[..., node]
    return values.reshape(samples, -1), np.kron(np.eye(count), np.eye(length, k=1) + np.eye(length, k=-1)) > 0


@pytest.mark.parametrize("estimator", [SIMILAR, DIRECT], ids=["similar", "direct"])
@pytest.mark.parametrize("factor", [0, 1])
def test_planted_groups_pass_and_unrelated_nodes_do_not(estimator, factor):
    draws = [with_groups(np.random.default_rng(seed), factor) for seed in range(3)]
    verdicts, _, q_values = zip(*(checked(steps(values), estimator) for values, _ in draws), strict=True)
    passes, links = np.array(q_values) <= 0.1, np.array([links for _, links in draws])
    assert {verdict.verdict for verdict in verdicts} == {"strong"}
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


def test_a_link_with_a_long_delay_passes():
    values = np.random.default_rng(1).normal(size=(300, 8))
    values[7:, 1] -= 0.8 * values[:-7, 0]
    estimator = Estimator(ResolventModel.of(steps(values), normal_scores=False), SparseShift(), 0)
    verdict, _, q_values = checked(steps(values), estimator)
    assert np.argwhere(np.triu(q_values <= 0.1)).tolist() == [[0, 1]]
    assert verdict.verdict == "strong"


@pytest.mark.parametrize(("carried", "noise"), [(0.7, 0), (0.8, 0), (0.8, 0.4)])
def test_pairs_that_skip_a_node_have_edges_but_only_the_links_pass(carried, noise):
    values, links = chains(3, 4, 3000, carried)
    values += noise * np.random.default_rng(1).normal(size=values.shape)
    _, edges, q_values = checked(steps(values), DIRECT)
    assert edges.sum() > links.sum()
    np.testing.assert_array_equal(q_values <= 0.1, links)


def test_a_light_edge_within_a_large_group_does_not_pass():
    generator = np.random.default_rng(0)
    values = shocks(generator, nodes=36) + np.repeat(generator.normal(size=(800, 3)), 12, axis=1)
    weights = np.kron(np.eye(3), 1 - np.eye(12))
    weights[0, 1] = weights[1, 0] = 0.18
    halves = [weights * generator.normal(1, 0.01, weights.shape) for _ in range(14)]
    found = trust.gather_evidence(steps(values), DIRECT, weights, checks_for(DIRECT), halves, [])
    np.testing.assert_array_equal(found.q_values <= 0.1, weights == 1)


def test_the_weight_test_counts_every_related_pair_and_not_only_the_edges():
    weights, related = np.eye(20, k=1) + np.eye(20, k=-1), np.zeros(19)
    halves = [weights * (1 + 0.4 * np.random.default_rng(half).normal(size=(20, 20))) for half in range(14)]
    few, many = (
        trust._q_weighted(related, pairs, weights, halves, checks_for(DIRECT))[0] for pairs in (19, 190)
    )
    assert few.max() <= 0.1 < many.min()


def test_the_middle_of_a_chain_passes_though_one_factor_could_explain_it():
    values, links = chains(1, 6, 480)
    *_, q_values = checked(steps(values * [1, 1, -1, -1, -1, 1]), DIRECT)
    np.testing.assert_array_equal(q_values <= 0.1, links)


def test_two_nodes_that_carry_most_of_a_factor_are_no_bridge_without_other_structure():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(1000, 6)) + generator.normal(size=(1000, 1)) * [2, 2, 1, 1, 1, 1]
    verdict, edges, _ = checked(steps(values), DIRECT)
    assert edges[0, 1]
    assert (verdict.verdict, verdict.passing_edges) == ("none", 0)


def test_the_first_and_the_second_half_of_the_time_find_every_link():
    values, links = chains(1, 20, 1000)
    for graph in SplitHalfSampler(steps(values), DIRECT).graphs([4, 5], seed=0):
        assert (graph[links] > graph[~links].max()).all()


def test_many_faint_links_are_structure_though_none_is_clear():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(120, 120)) + 0.42 * np.repeat(generator.normal(size=(120, 8)), 15, axis=1)
    verdict, _, q_values = checked(steps(values), SIMILAR)
    assert q_values.min() > 0.01
    assert verdict.verdict == "weak"


def test_what_one_factor_alone_would_repeat_does_not_count_as_agreement():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(4000, 10))
    values[:, :8] += generator.normal(size=(4000, 1)) * np.linspace(0.5, 3, 8)
    values[:, 9] += 0.15 * values[:, 8]
    verdict, *_ = checked(steps(values), DIRECT)
    assert min(verdict.agreement, verdict.null_agreement) > 0.9
    assert verdict.verdict == "weak"
    assert "common factor" in verdict.summary


@pytest.mark.parametrize("estimator", [SIMILAR, DIRECT], ids=["similar", "direct"])
def test_the_effective_samples_do_not_exceed_the_data_and_prompt_the_advice(estimator):
    verdict, *_ = checked(steps(np.random.default_rng(0).normal(size=(100, 60))), estimator)
    assert 80 < verdict.samples_per_node * 60 < 100
    assert any("too few samples per node" in reason for reason in verdict.reasons)


def test_a_light_edge_whose_halves_agree_by_chance_borrows_the_variance_of_the_others():
    weights = 1 + 0.2 * np.random.default_rng(0).normal(size=(14, 20))
    weights[:, 0] *= 0.01
    found = p_weight_exceeds(weights)
    assert found[0] > 0.4 > 0.01 > found[1:].max()


def test_outputs_that_only_repeat_correlated_inputs_get_none():
    generator = np.random.default_rng(0)
    x = with_groups(generator)[0]
    processes = [Process(x, x + generator.normal(size=x.shape), np.arange(len(x)))]
    verdict, edges, _ = checked(processes, Estimator(PairsModel(), LeadingTemplates(6), 0))
    assert edges.any()
    assert (verdict.verdict, verdict.passing_edges) == ("none", 0)


def test_correlated_inputs_make_no_edge_pass_under_the_pairs_model():
    generator, path = np.random.default_rng(0), np.eye(12, k=1) + np.eye(12, k=-1)
    x = generator.normal(size=(600, 12)) @ (np.eye(12) + 0.2 * generator.normal(size=(12, 12)))
    y = x @ (np.eye(12) + 0.3 * path) + 0.3 * generator.normal(size=x.shape)
    *_, q_values = checked([Process(x, y, np.arange(600))], Estimator(PairsModel(), SignificantPairs(), 0))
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


def test_few_of_the_pairs_that_skip_a_noisy_node_in_a_tight_chain_pass():
    values, links = chains(3, 4, 3000, carried=0.85)
    values += 0.5 * np.random.default_rng(1).normal(size=values.shape)
    passes = checked(steps(values), DIRECT)[2] <= 0.1
    assert passes[links].all()
    assert np.triu(passes & ~links).sum() <= 2


def test_one_factor_in_noisy_inputs_and_outputs_gets_none_under_the_pairs_model():
    generator = np.random.default_rng(0)
    common = generator.normal(size=(2000, 1)) * np.repeat([1.5, 0.2], [4, 8])
    x, y = common + generator.normal(size=(2, 2000, 12))
    verdict, edges, _ = checked(
        [Process(x, y, np.arange(2000))], Estimator(PairsModel(), SignificantPairs(), 0)
    )
    assert edges.any()
    assert (verdict.verdict, verdict.passing_edges) == ("none", 0)


def test_halves_that_differ_only_in_scale_confirm_every_weight():
    values, links = chains(3, 4, 1000)
    halves = [links * scale for scale in np.geomspace(1, 1000, 14)]
    found = trust.gather_evidence(steps(values), DIRECT, 1.0 * links, checks_for(DIRECT), halves, [])
    np.testing.assert_array_equal(found.q_values <= 0.1, links)


def test_processes_that_cover_the_same_time_count_once_for_the_effective_samples():
    processes = steps(np.random.default_rng(0).normal(size=(200, 6))) * 2
    found = trust.find_relations(processes, SIMILAR, np.zeros((6, 6)), checks_for(SIMILAR), overlap=2)
    assert 180 < found.effective_samples < 200


@pytest.mark.parametrize("samples", [9, 12])
def test_noise_too_short_to_detrend_is_not_tested(samples):
    x, y = np.random.default_rng(0).normal(size=(2, samples, 12))
    verdict, *_ = checked([Process(x, y, np.arange(samples))], SIMILAR)
    assert (verdict.verdict, verdict.passing_edges) == ("none", 0)
    assert "cannot be checked" in verdict.summary
