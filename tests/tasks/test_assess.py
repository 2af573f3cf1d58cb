from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.real_data_baselines import plain
from benchmarks.real_data_controls import noise, prices, signals
from benchmarks.real_data_sets import main_cases
from benchmarks.stages import Stages
from graphtide.flows import analysis
from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.schemas import EDGES, MEMBERSHIP, SUPPORT
from graphtide.tasks.resample import plan
from gsp_core.errors import GraphtideError
from gsp_core.methods.choice import Estimator


def sector_prices():
    """Four sectors of four firms, and four firms that belong to none."""
    generator = np.random.default_rng(0)
    returns = generator.normal(size=(2, 300, 20)) + generator.normal(size=(2, 300, 1))
    returns[..., :16] += np.repeat(generator.normal(size=(2, 300, 4)), 4, axis=2)
    return prices(*0.01 * returns)


@pytest.fixture(scope="module")
def sectors():
    return Stages("stocks", sector_prices())


@pytest.mark.parametrize("factor", [0, 1, 2])
@pytest.mark.parametrize(("source", "days"), [("stocks", 600), ("pickups", 40), ("signals", 300)])
def test_noise_gets_none_also_with_a_common_factor(source, days, factor):
    data = noise(source, 16, days, factor, np.random.default_rng(factor))
    assert Stages(source, data).assess(0).record.verdict == "none"


def test_independent_random_walks_get_none_under_paper():
    data = noise("stocks", 10, 500, 1, np.random.default_rng(0))
    assert Stages("stocks", data, method="paper").assess(0).record.verdict == "none"


def test_real_edges_are_stable_and_accidental_ones_are_not(sectors):
    assessed = sectors.assess(20)
    edges, support = assessed.frame(EDGES), assessed.frame(SUPPORT)
    source, target = (support[end].str[1:].astype(int) // 4 for end in ("source", "target"))
    real = (source == target) & (source < 4)
    assert real.sum() == 24
    assert support["share"][real].min() >= 0.9 > 0.4 > support["share"][~real].mean()
    assert edges.merge(support).eval("stability == share").all()
    assert assessed.frame(MEMBERSHIP)["stability"][:16].min() >= 0.8


def test_the_verdict_needs_no_resamples(sectors):
    without = sectors.assess(0)
    assert without.record.verdict == "strong"
    for resamples in (3, 17):
        some = sectors.assess(resamples)
        assert replace(without.record, resamples=resamples) == some.record
        assert without.frame(EDGES)["q_value"].equals(some.frame(EDGES)["q_value"])
    assert without.frame(EDGES)["stability"].isna().all()


def test_the_verdict_and_the_q_values_do_not_depend_on_the_seed(sectors):
    first, second = sectors.assess(0), Stages("stocks", sector_prices(), seed=9).assess(0)
    for key in ("summary", "agreement", "null_agreement"):
        assert getattr(second.record, key) == getattr(first.record, key)
    np.testing.assert_allclose(second.frame(EDGES)["q_value"], first.frame(EDGES)["q_value"])


def test_the_edges_that_pass_are_the_real_ones(sectors):
    assessed = sectors.assess(0)
    passing = assessed.frame(EDGES).query("q_value <= 0.1")
    source, target = (passing[end].str[1:].astype(int) // 4 for end in ("source", "target"))
    assert ((source == target) & (source < 4)).sum() == 24
    assert len(passing) == assessed.record.passing_edges <= 26


def test_a_resample_that_fails_is_counted_and_lowers_no_stability(monkeypatch):
    run = Stages("stocks", sector_prices())
    calls, graph_of = count(), Estimator.graph_of

    def fail_every_other(self, moments):
        if next(calls) % 2:
            raise GraphtideError("The solver failed.")
        return graph_of(self, moments)

    monkeypatch.setattr(Estimator, "graph_of", fail_every_other)
    assessed = run.assess(6)
    assert (assessed.record.resamples, assessed.record.failed_resamples) == (6, 3)
    assert "3 of 6" in assessed.warnings[0]
    assert (assessed.frame(EDGES)["stability"] == 1).sum() >= 24


def test_jobs_may_end_in_any_order(sectors, monkeypatch):
    forwards = sectors.assess(5)
    monkeypatch.setattr(analysis, "plan", lambda *arguments: plan(*arguments)[::-1])
    assert sectors.assess(5) == forwards


@pytest.mark.parametrize("resamples", [0, 1, 7, 40, 1001])
@pytest.mark.parametrize(("nodes", "most"), [(20, 2), (2000, 5)])
def test_a_plan_draws_each_resample_once_in_few_jobs(sectors, resamples, nodes, most):
    windows = SimpleNamespace(record=SimpleNamespace(nodes=nodes, samples=1000))
    jobs = plan(
        SimpleNamespace(windows=windows, identified=sectors.identified, graph=sectors.graph), resamples
    )
    drawn = [job.first + step for job in jobs if job.kind == "data" for step in range(job.count)]
    assert drawn == list(range(max(resamples, 6)))
    assert len(jobs) <= most


def test_a_graph_with_no_edges_is_assessed():
    x = np.random.default_rng(0).normal(size=(50, 5))
    other = np.linalg.svd(np.column_stack([np.ones(50), x]))[0][:, 6:11]
    run = Stages("signals", signals([(x, 2 * x + 10 * other)]), solver="pairs")
    assessed = run.assess(2)
    assert (run.graph.record.edges, run.communities.record.communities) == (0, 5)
    assert assessed.record.verdict == "none"
    assert assessed.frame(EDGES).empty


def test_three_samples_cannot_be_halved_and_get_none():
    run = Stages("signals", signals([tuple(np.random.default_rng(0).normal(size=(2, 3, 8)))]))
    record = run.assess(2).record
    assert record.verdict == "none"
    assert any("too few samples per node" in reason for reason in record.reasons)


def test_auto_beats_plain_graphical_lasso_on_large_firms(real_data):
    case = next(main_cases(real_data))
    run = Stages(case.source, case.assembled)
    nodes, _ = shift_of(run.graph)
    truth = case.read_truth(set(nodes))
    score, lasso = run.score(truth), plain(case, nodes, truth)
    assert score.precision > lasso.precision + 0.05 > 0.7
    assert score.ari > lasso.ari + 0.05 > 0.5
    assert run.assess(0).record.verdict == "strong"
