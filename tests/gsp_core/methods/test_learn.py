import numpy as np
import pytest

import gsp_core
from gsp_core import synthetic
from gsp_core.evaluate.splits import agreement
from gsp_core.methods.choice import choose_model
from gsp_core.methods.options import Options, Profile
from gsp_core.prepare.moments import Process

GROUPS = np.repeat(np.arange(5), 5)


@pytest.fixture(scope="module")
def returns():
    generator = np.random.default_rng(1)
    news = generator.normal(size=(600, 6))
    beta, exposure = generator.uniform(0.5, 1.5, 25), generator.uniform(0.5, 0.9, 25)
    return generator.standard_t(4, (600, 25)) + beta * news[:, 5:] + exposure * news[:, GROUPS]


def test_sdr_and_pgd_find_the_groups_under_a_market(returns):
    found = gsp_core.learn_graph(returns)
    assert found.communities.tolist() == GROUPS.tolist()
    assert [(step.solver, step.converged) for step in found.identification] == [("sdr", True), ("pgd", True)]
    assert min(step.iterations for step in found.identification) > 0
    assert agreement(found.shift, gsp_core.learn_graph(returns, solver="psd").shift) > 0.99


def test_reordering_the_columns_only_reorders_the_graph(returns):
    order = np.random.default_rng(0).permutation(25)
    whole = gsp_core.learn_graph(returns).shift
    np.testing.assert_allclose(
        gsp_core.learn_graph(returns[:, order]).shift, whole[order][:, order], atol=1e-4
    )


def test_gaps_and_a_constant_column_are_taken_and_the_argument_is_kept(returns):
    values = np.column_stack([np.ones(600), returns])
    values[::7, 3] = np.nan
    before = values.copy()
    found = gsp_core.learn_graph(values)
    np.testing.assert_array_equal(values, before)
    assert found.communities.tolist() == [5, *GROUPS]
    assert found.warnings == ("Columns [0] never vary, so they have no edges.",)


def test_slack_frees_the_eigenvalues():
    graph = synthetic.erdos_renyi(10, 0.3, seed=2)
    values = np.random.default_rng(0).normal(size=(500, 10)) @ synthetic.polynomial_filter(graph, [1, 0.3])
    found = gsp_core.learn_graph(values, slack=0.5)
    assert found.route == "templates"
    assert found.recovery.epsilon == pytest.approx(1.5 * found.recovery.smallest_epsilon)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones(9), {}, "shape"),
        (np.eye(3), {}, "at least 4"),
        (np.ones((9, 3)), {}, "columns that vary"),
        (np.full((9, 3), np.inf), {}, "infinity"),
        (np.eye(9), {"solver": "fast"}, "solver"),
        (np.eye(9), {"slack": -1}, "slack"),
        (np.eye(120), {"criterion": "max"}, "up to 100 nodes"),
    ],
)
def test_bad_arguments_are_named(values, options, message):
    with pytest.raises(gsp_core.ArgumentError, match=message):
        gsp_core.learn_graph(values, **options)


@pytest.mark.parametrize("groups", [2, 4])
def test_without_a_common_factor_no_group_is_taken_for_one(groups):
    generator = np.random.default_rng(0)
    values = np.repeat(generator.normal(size=(800, groups)), 6, axis=1) + generator.normal(
        size=(800, 6 * groups)
    )
    within = np.kron(np.eye(groups), np.ones((6, 6))) > np.eye(6 * groups)
    shift = gsp_core.learn_graph(values).shift
    assert shift[within].min() > shift[~within].max()


@pytest.mark.parametrize(
    ("nodes", "asked", "solver"), [(999, None, "sdr+pgd"), (1000, None, "psd"), (1000, "pgd", "pgd")]
)
def test_a_large_graph_gets_the_closed_form_unless_a_solver_is_named(nodes, asked, solver):
    process = Process(*np.zeros((2, 5, nodes)), np.arange(5))
    assert choose_model([process], Options(solver=asked), Profile(measured=True)).solver == solver
