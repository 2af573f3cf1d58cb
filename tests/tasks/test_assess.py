import numpy as np
import pytest

from benchmarks.real_data import Stages
from benchmarks.real_data_controls import noise, prices, signals
from benchmarks.real_data_sets import main_cases
from graphtide.tasks.assess import assess
from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.schemas import EDGES, MEMBERSHIP, SUPPORT
from graphtide.tasks.resample import plan, resample
from gsp_core.evaluate.verdict import judge

AUTO = MethodSettings()


@pytest.fixture(scope="module")
def sectors():
    """Four sectors of four firms, and four firms that belong to none."""
    generator = np.random.default_rng(0)
    returns = generator.normal(size=(2, 300, 20)) + generator.normal(size=(2, 300, 1))
    returns[..., :16] += np.repeat(generator.normal(size=(2, 300, 4)), 4, axis=2)
    return Stages.run("stocks", prices(*0.01 * returns), AUTO)


@pytest.mark.parametrize("factor", [0, 1, 2])
@pytest.mark.parametrize(("source", "days"), [("stocks", 600), ("pickups", 40), ("signals", 300)])
def test_noise_gets_none_also_with_a_common_factor(source, days, factor):
    data = noise(source, 16, days, factor, np.random.default_rng(factor))
    assert Stages.run(source, data, AUTO).assess(0).facts["verdict"] == "none"


def test_independent_random_walks_get_none_under_paper():
    data = noise("stocks", 10, 500, 1, np.random.default_rng(0))
    assert Stages.run("stocks", data, MethodSettings(method="paper")).assess(0).facts["verdict"] == "none"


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
    without, some = sectors.assess(0), sectors.assess(3)
    assert without.facts["verdict"] == "strong"
    assert {**without.facts, "resamples": 3} == some.facts
    assert without.frame(EDGES)["stability"].isna().all()


def test_jobs_may_end_in_any_order(sectors):
    earlier = sectors.windows, sectors.identified, sectors.graph
    jobs = [resample(*earlier, AUTO, job) for job in plan(sectors.windows, 5)[::-1]]
    assert assess(*earlier, sectors.communities, jobs, AUTO) == sectors.assess(5)


@pytest.mark.parametrize("resamples", [0, 1, 7, 40, 1001])
def test_a_plan_draws_each_resample_once_in_few_jobs(sectors, resamples):
    jobs = plan(sectors.windows, resamples)
    drawn = [job["first"] + step for job in jobs if job["kind"] == "resample" for step in range(job["count"])]
    assert drawn == list(range(resamples))
    assert len(jobs) <= 12


def test_a_graph_with_no_edges_is_assessed():
    x = np.random.default_rng(0).normal(size=(50, 5))
    run = Stages.run("signals", signals([(x, 2 * x)]), MethodSettings(solver="pairs"))
    assessed = run.assess(2)
    assert (run.graph.facts["edges"], run.communities.facts["communities"]) == (0, 5)
    assert assessed.facts["verdict"] == "none"
    assert assessed.frame(EDGES).empty


def test_three_samples_cannot_be_halved_and_get_none():
    run = Stages.run("signals", signals([tuple(np.random.default_rng(0).normal(size=(2, 3, 8)))]), AUTO)
    facts = run.assess(2).facts
    assert facts["verdict"] == "none"
    assert any("too few samples per node" in reason for reason in facts["reasons"])


@pytest.mark.parametrize(
    ("agreement", "null", "changes", "verdict", "reason"),
    [
        (0.9, 0.0, {}, "strong", "agree at 0.90"),
        (0.4, 0.0, {}, "weak", "faint"),
        (0.9, 0.0, {"samples": 40}, "weak", "too few samples"),
        (0.9, 0.0, {"doubts": ["One process."]}, "weak", "not identifiable. One process."),
        (0.9, 0.89, {}, "none", "against 0.89"),
        (0.6, 0.0, {"nodes": 4}, "none", "only 4 nodes"),
    ],
)
def test_verdicts_come_with_their_reasons(agreement, null, changes, verdict, reason):
    facts = judge(
        [agreement], [null] * 3, **{"nodes": 30, "edges": 60, "samples": 900, "doubts": []} | changes
    )
    assert facts["verdict"] == verdict
    assert reason in " ".join(facts["reasons"])


def test_auto_beats_plain_graphical_lasso_on_large_firms(real_data):
    case = next(main_cases(real_data))
    run = Stages.run(case.source, case.assembled, AUTO)
    score = run.score(case.read_truth(set(shift_of(run.graph)[0])))
    assert score.precision > 0.81
    assert score.ari > 0.7
    assert run.assess(0).facts["verdict"] == "strong"
