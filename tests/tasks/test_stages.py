"""The stages from windows to communities, on simulated signals."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from benchmarks.real_data import Stages
from benchmarks.real_data_controls import planted, prices, signals
from graphtide.tasks.cluster import cluster
from graphtide.tasks.common.arrays import filter_of, moments_of, pair_table, shift_of
from graphtide.tasks.common.method import MethodSettings
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COMMUNITIES, GRAPH, GRAPH_NODES, SIGNALS
from graphtide.tasks.covariance import covariance
from gsp_core import synthetic

AUTO = MethodSettings()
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
    run = Stages.run("signals", planted(SPARSE, kind, pairing, inputs, 1500, np.random.default_rng(2)), AUTO)
    assert run.identified.facts["model"] == model
    assert found(run, SPARSE) >= 0.95


def test_a_lattice_is_told_from_other_graphs_with_its_eigenvectors():
    lattice = nx.to_numpy_array(nx.grid_2d_graph(5, 6))
    data = planted(
        lattice, "mild", "paired", synthetic.input_covariances(30, 3), 300, np.random.default_rng(0)
    )
    assert found(Stages.run("signals", data, AUTO), lattice) == 1


@pytest.mark.parametrize("solver", ["sdr", "pgd", "psd", "pairs"])
def test_each_solver_identifies_the_filter_under_paper(solver):
    data = planted(
        SPARSE, "mild", "paired", synthetic.input_covariances(14, 3), 100, np.random.default_rng(0)
    )
    run = Stages.run("signals", data, MethodSettings(method="paper", solver=solver))
    assert run.identified.facts["solver"] == solver
    np.testing.assert_allclose(
        filter_of(run.identified), synthetic.polynomial_filter(SPARSE, [1, 0.2, 0.02]), atol=1e-4
    )
    assert run.graph.facts["route"] == "paper"


@pytest.mark.parametrize("solver", [None, "sdr", "pgd", "psd"])
def test_sectors_are_found_under_a_market(solver):
    run = Stages.run("stocks", prices(*market()), MethodSettings(solver=solver))
    assert run.communities.frame(COMMUNITIES)["community"].tolist() == SECTORS.tolist()


def test_structure_that_inputs_and_outputs_share_is_kept_in_anyones_table():
    gaps, sessions = market(800)
    run = Stages.run("signals", signals([(gaps, gaps + sessions)]), AUTO)
    assert run.identified.facts["model"] == "factor"
    assert run.communities.frame(COMMUNITIES)["community"].tolist() == SECTORS.tolist()


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_share_classes_and_more_tickers_than_days_give_a_finite_graph(method):
    returns = market(15)
    returns[..., 1] = returns[..., 0]
    shift = shift_of(Stages.run("stocks", prices(*returns), MethodSettings(method=method)).graph)[1]
    assert np.isfinite(shift).all()
    assert shift.any()
    assert method == "paper" or shift[0, 1] == shift.max()


def test_the_order_of_rows_changes_nothing():
    data = signals([tuple(market(60))])
    shuffled = Product.of({SIGNALS: data.frame(SIGNALS).sample(frac=1, random_state=0)})
    one, other = (Stages.run("signals", table, AUTO) for table in (data, shuffled))
    assert one.graph.tables == other.graph.tables
    assert one.communities.tables == other.communities.tables


def test_each_covariance_stays_with_its_process():
    x = np.random.default_rng(0).normal(size=(40, 3))
    data = signals([(x[: 10 + index], index * x[: 10 + index]) for index in range(1, 13)])
    paper = MethodSettings(method="paper", solver="psd")
    _, moments = moments_of(covariance(Stages.run("signals", data, paper).windows, paper))
    np.testing.assert_allclose(moments.outputs, moments.inputs * ((moments.samples - 10) ** 2)[:, None, None])


def graph_product(shift, route="direct"):
    nodes = [f"n{node:02d}" for node in range(len(shift))]
    tables = {GRAPH: pair_table(nodes, shift > 0, weight=shift), GRAPH_NODES: pd.DataFrame({"node": nodes})}
    return Product.of(tables, {"route": route})


def test_communities_are_numbered_by_size_and_an_isolated_node_is_its_own():
    cliques = nx.disjoint_union_all([nx.empty_graph(1), nx.complete_graph(3), nx.complete_graph(4)])
    result = cluster(graph_product(nx.to_numpy_array(cliques)), AUTO)
    assert result.frame(COMMUNITIES)["community"].tolist() == [2, 1, 1, 1, 0, 0, 0, 0]
    assert result.facts["modularity"] == pytest.approx(4 / 9)


def test_the_heavy_clique_of_a_small_graph_stays_whole():
    graph = nx.empty_graph(6)
    graph.add_weighted_edges_from(
        [(0, 1, 0.22), (0, 2, 0.26), (1, 2, 0.26), (1, 3, 0.03), (2, 3, 0.06), (3, 4, 0.04)]
    )
    result = cluster(graph_product(nx.to_numpy_array(graph), "leading"), AUTO)
    assert result.frame(COMMUNITIES)["community"].tolist() == [0, 0, 0, 1, 1, 2]


def test_a_given_resolution_is_used():
    ring = graph_product(nx.to_numpy_array(nx.ring_of_cliques(4, 4)))
    sizes = [cluster(ring, MethodSettings(resolution=value)).facts["communities"] for value in (1, 50)]
    assert sizes == [4, 16]
