"""The stages from windows to communities, on simulated signals."""

import networkx as nx
import numpy as np
import pytest

from benchmarks.real_data_controls import counts, planted, prices, signals
from benchmarks.stages import Stages
from graphtide.tasks.common.arrays import filter_of, moments_of, shift_of
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COMMUNITIES, SIGNALS
from gsp_core import identify_psd, synthetic

SPARSE = synthetic.erdos_renyi(14, 0.25, seed=3)
SECTORS = np.repeat(np.arange(5), 5)


def market(days=400):
    """Gaps and sessions that share a market and their sectors' news, as real ones do."""
    generator = np.random.default_rng(1)
    beta, exposure = generator.uniform(0.5, 1.5, 25), generator.uniform(0.3, 0.9, 25)
    news = generator.normal(size=(2, days, 6))
    return 0.01 * (
        generator.normal(size=(2, days, 25)) + beta * news[..., 5:] + exposure * news[..., SECTORS]
    )


def found(run, graph):
    return synthetic.f_measure(shift_of(run.graph)[1], graph)


@pytest.mark.parametrize(
    ("kind", "pairing", "processes", "model"),
    [
        ("random", "paired", 1, "pairs"),
        ("random", "paired, noisy", 2, "pairs"),
        ("random", "unpaired", 3, "covariances"),
        ("mild", "unpaired", 1, "covariances"),
        ("heat", "unpaired", 2, "covariances"),
    ],
)
def test_auto_finds_a_graph_planted_by_the_papers_model(kind, pairing, processes, model):
    inputs = synthetic.input_covariances(14, processes, seed=1)
    run = Stages("signals", planted(SPARSE, kind, pairing, inputs, 1500, np.random.default_rng(2)))
    assert run.identified.record.model.name == model
    assert found(run, SPARSE) >= 0.95


def test_a_lattice_is_told_from_other_graphs_with_its_eigenvectors():
    lattice = nx.to_numpy_array(nx.grid_2d_graph(5, 6))
    data = planted(
        lattice, "mild", "paired", synthetic.input_covariances(30, 3), 300, np.random.default_rng(0)
    )
    assert found(Stages("signals", data), lattice) == 1


@pytest.mark.parametrize("solver", ["sdr", "psd", "pairs"])
def test_each_solver_identifies_the_filter_under_paper(solver):
    data = planted(
        SPARSE, "mild", "paired", synthetic.input_covariances(14, 3), 100, np.random.default_rng(0)
    )
    run = Stages("signals", data, method="paper", solver=solver)
    assert run.identified.record.solver == solver
    np.testing.assert_allclose(
        filter_of(run.identified), synthetic.polynomial_filter(SPARSE, [1, 0.2, 0.02]), atol=1e-4
    )
    assert run.graph.record.route.name == "paper"


def test_pgd_descends_to_the_filter_where_the_closed_form_misses_it():
    truth = synthetic.polynomial_filter(SPARSE, [1, 0.2, 0.02])
    generator = np.random.default_rng(0)
    # The closed form is exact for the pooled covariances of noiseless pairs, so the outputs are unpaired.
    data = planted(SPARSE, "mild", "unpaired", synthetic.input_covariances(14, 3), 4000, generator)
    run = Stages("signals", data, method="paper", solver="pgd")
    _, moments = moments_of(run.covariances)
    start = identify_psd(moments.inputs.mean(axis=0), moments.outputs.mean(axis=0)).filter
    cost_at_start = ((start @ moments.inputs @ start - moments.outputs) ** 2).sum()
    assert run.identified.record.steps[-1]["iterations"] > 5
    assert run.identified.record.steps[-1]["cost"] < 0.95 * cost_at_start
    np.testing.assert_allclose(filter_of(run.identified), truth, atol=0.1)


@pytest.mark.parametrize(
    ("solver", "ran"), [(None, "sdr+pgd"), ("sdr", "sdr"), ("pgd", "psd+pgd"), ("psd", "psd")]
)
def test_sectors_are_found_under_a_market_and_the_record_says_what_ran(solver, ran):
    run = Stages("stocks", prices(*market()), solver=solver)
    record = run.identified.record
    assert run.communities.frame(COMMUNITIES)["community"].tolist() == SECTORS.tolist()
    assert (record.solver, record.converged) == (ran, True)
    assert all(step["iterations"] > 0 for step in record.steps if step["solver"] != "psd")
    assert (record.gap is not None) == ("sdr" in ran)
    assert sorted(record.misfits) == ["day", "night", "session"]
    assert all(0 < misfit < 0.5 for misfit in record.misfits.values())


def test_a_single_process_is_halved_so_that_the_solvers_have_two_to_compare():
    record = Stages("stocks", prices(*market()), windows={"output_price": "daily"}).identified.record
    assert (record.solver, sorted(record.misfits)) == ("sdr+pgd", ["day, first half", "day, second half"])


@pytest.mark.parametrize(("method", "route"), [("auto", "templates"), ("paper", "paper")])
def test_slack_and_criterion_reach_template_recovery(method, route):
    run = Stages("stocks", prices(*market(200)[..., :10]), method=method, slack=0.25, criterion="reweighted")
    entry = run.graph.record.in_manifest()
    assert (entry["route"], entry["criterion"]) == (route, "reweighted")
    assert entry["epsilon"] == pytest.approx(1.25 * entry["smallest_epsilon"])


@pytest.mark.parametrize("pairing", ["paired, noisy", "unpaired"])
def test_renaming_nodes_only_renames_the_graph(pairing):
    inputs = synthetic.input_covariances(14, 2, seed=1)
    data = planted(SPARSE, "random", pairing, inputs, 60, np.random.default_rng(2))
    order = np.random.default_rng(0).permutation(14)
    names = {f"n{old:03d}": f"n{new:03d}" for new, old in enumerate(order)}
    renamed = Product.of({SIGNALS: data.frame(SIGNALS).replace({"node": names})}, DataRecord())
    one, other = (shift_of(Stages("signals", table).graph)[1] for table in (data, renamed))
    assert one.any()
    np.testing.assert_allclose(other, one[order][:, order], atol=1e-6)


def test_structure_that_inputs_and_outputs_share_is_kept_in_anyones_table():
    gaps, sessions = market(800)
    run = Stages("signals", signals([(gaps, gaps + sessions)]))
    assert run.identified.record.model.name == "factor"
    assert run.communities.frame(COMMUNITIES)["community"].tolist() == SECTORS.tolist()


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_share_classes_and_more_tickers_than_days_give_a_finite_graph(method):
    returns = market(15)
    returns[..., 1] = returns[..., 0]
    shift = shift_of(Stages("stocks", prices(*returns), method=method).graph)[1]
    assert np.isfinite(shift).all()
    assert shift.any()
    assert method == "paper" or shift[0, 1] == shift.max()


def test_the_order_of_rows_changes_nothing():
    data = signals([tuple(market(60))])
    shuffled = Product.of({SIGNALS: data.frame(SIGNALS).sample(frac=1, random_state=0)}, DataRecord())
    one, other = (Stages("signals", table) for table in (data, shuffled))
    assert one.graph.tables == other.graph.tables
    assert one.communities.tables == other.communities.tables


def test_each_covariance_stays_with_its_process():
    x = np.random.default_rng(0).normal(size=(40, 3))
    data = signals([(x[: 10 + index], index * x[: 10 + index]) for index in range(1, 13)])
    _, moments = moments_of(Stages("signals", data, method="paper", solver="psd").covariances)
    np.testing.assert_allclose(moments.outputs, moments.inputs * ((moments.samples - 10) ** 2)[:, None, None])


def test_quiet_zones_do_not_drown_the_busy_ones():
    generator = np.random.default_rng(0)
    districts = np.repeat(generator.normal(size=(24 * 28, 4)), 4, axis=1)
    rates = np.hstack([20 * np.exp(0.15 * districts), np.full((24 * 28, 80), 0.05)])
    run = Stages("pickups", counts(generator.poisson(rates).astype(float)))
    shift = shift_of(run.graph)[1]
    within = np.kron(np.eye(4), np.ones((4, 4))) > np.eye(16)
    assert shift[:16, :16][within].min() > 2 * shift[16:].max()
