import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.special import ndtri
from scipy.stats import rankdata

from gsp_core.prepare.cleaning import (
    normal_scores,
    varies,
    without_group_means,
    without_scaled_cycle,
    without_trend,
)
from gsp_core.prepare.gaps import fill_missing


@given(arrays(float, (9, 3), elements=st.integers(-20, 20)))
def test_normal_scores_depend_on_order_alone(values):
    np.testing.assert_allclose(normal_scores(values), normal_scores(values**3 + 7))
    np.testing.assert_allclose(normal_scores(-values), -normal_scores(values), atol=1e-12)


def test_a_missing_value_takes_no_rank():
    scores = normal_scores(np.array([[3.0], [np.nan], [1.0], [2.0]]))
    np.testing.assert_allclose(scores.ravel(), [0.9674, np.nan, -0.9674, 0], atol=1e-4)


def test_rounding_error_is_no_signal():
    values = np.array([[0.1 + 0.2, 1.0], [0.3, 2.0]])
    assert varies(values).tolist() == [False, True]
    assert normal_scores(values)[:, 0].tolist() == [0, 0]


def test_a_trend_goes_and_a_gap_in_time_separates_levels():
    times = np.r_[0:20, 100:120].astype(float)
    left = without_trend(np.where(times < 50, times, -5.0)[:, None], times, span=4)
    np.testing.assert_allclose(left[2:18], 0, atol=1e-12)
    np.testing.assert_allclose(left[20:], 0, atol=1e-12)


def test_a_missing_value_follows_the_other_nodes():
    whole = np.random.default_rng(0).normal(size=(400, 1)) * [1, 2, 3] + [0, 10, 20]
    holed = whole.copy()
    holed[5, 1] = np.nan
    np.testing.assert_allclose(fill_missing(holed), whole, atol=0.01)


def test_normal_scores_follow_scipys_average_ranks():
    values = np.random.default_rng(0).integers(12, size=(40, 5)).astype(float)
    values[values == 3], values[:, 4] = np.nan, 1
    shares = (rankdata(values, axis=0, nan_policy="omit") - 0.5) / np.isfinite(values).sum(axis=0)
    np.testing.assert_array_equal(normal_scores(values), ndtri(shares))


def test_nodes_that_grow_alike_do_not_keep_their_cycle():
    hours = np.arange(24 * 60)
    growth = 1 + np.outer(hours / hours[-1] - 0.5, [0.6, 0.6, -0.6, -0.6])
    values = growth * (3 + np.sin(hours * np.pi / 12))[:, None]
    fixed, scaled = (
        without_trend(left, hours / 24, span=1).std()
        for left in (
            without_group_means(values, hours % 24),
            without_scaled_cycle(values, hours % 24, hours / 24),
        )
    )
    assert scaled < fixed / 3


def test_only_draws_keep_a_shared_outage_from_linking_two_nodes():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(2000, 8)) + generator.normal(size=(2000, 1))
    values[400:, :2] = np.nan
    drawn, expected = (np.corrcoef(fill_missing(values, draws=draws).T)[0, 1] for draws in (True, False))
    assert abs(drawn - 0.5) < 0.1
    assert expected > 0.7
