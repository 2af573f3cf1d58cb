from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import lfilter

from gsp_core import learn_graph
from gsp_core.prepare.series import CycleSearch, clean_series

STEPS, NODES = 24 * 7 * 12, 8
HOURS = np.arange(STEPS)[:, None]


def noise(seed, memory=0.0):
    """Nodes 0 and 1 correlate at 0.6, and no others do."""
    shocks = np.random.default_rng(seed).normal(size=(STEPS, NODES))
    shocks[:, 1] = 0.6 * shocks[:, 0] + 0.8 * shocks[:, 1]
    return lfilter([1], [1, -memory], shocks, axis=0)


def clean(values, periods=(24, 168)):
    return clean_series(values, np.arange(len(values)), np.arange(float(len(values))), CycleSearch(periods))


DAILY = np.sin(HOURS * np.pi / 12 + np.arange(NODES) / 4) ** 3
WEEKEND = (HOURS % 168 >= 120) * 1.0
COUNTS = np.random.default_rng(1).poisson


@pytest.mark.parametrize(
    ("values", "cycles", "differenced"),
    [
        (noise(0), [], 0),
        (noise(1, 0.9), [], 0),
        (noise(2) + 5 * DAILY, [24], 0),
        (noise(3, 0.7) + 5 * DAILY + 4 * WEEKEND, [24, 168], 0),
        (noise(4) + 3 * np.sin(HOURS * 2 * np.pi / 37), [37], 0),
        (noise(5, 1), [], NODES),
        (noise(6, 1) + 20 * DAILY, [24], NODES),
        (noise(7, 1).cumsum(axis=0), [], NODES),
        ((10 + noise(8) + 3 * DAILY).cumsum(axis=0), [24], NODES),
        (np.exp(noise(9, 1) / 20), [], NODES),
        (noise(10) + HOURS / 700, [], 0),
        (np.exp(2 * noise(11) + 2 * DAILY), [24], 0),
        (np.tan(np.arctan(noise(12) * 3) * 0.9999) ** 3, [], 0),
        (COUNTS(np.exp(4 + 0.4 * noise(13) + 2 * DAILY)).astype(float), [24], 0),
        (1e200 * noise(14), [], 0),
    ],
)
def test_cleaning_keeps_the_real_correlation_and_no_other(values, cycles, differenced):
    cleaned = clean(values)
    assert ([round(cycle.period) for cycle in cleaned.cycles], len(cleaned.differenced)) == (
        cycles,
        differenced,
    )
    correlations = np.corrcoef(cleaned.scores.T)[np.triu_indices(NODES, 1)]
    assert correlations[0] > 0.45
    assert np.abs(correlations[1:]).max() < 0.2


def test_rare_counts_with_one_rhythm_are_not_linked_by_their_zeros():
    counts = np.random.default_rng(0).poisson(0.06 + 0.05 * np.sin(HOURS * np.pi / 12), (STEPS, NODES))
    scores = clean(counts.astype(float)).scores
    assert np.abs(np.corrcoef(scores.T) - np.eye(NODES)).max() < 0.1


def test_a_spike_hides_neither_a_cycle_nor_a_walk():
    values = np.hstack([noise(0) + 2 * DAILY, noise(1, 1)[:, :1]])
    values[700] = 1e9
    cleaned = clean(values)
    assert ([cycle.period for cycle in cleaned.cycles], cleaned.differenced + cleaned.partly_differenced) == (
        [24],
        [NODES],
    )


def test_a_walk_that_is_read_at_every_other_step_keeps_its_link():
    values = noise(0, 1)
    values[::2, 0] = np.nan
    cleaned = clean(values)
    assert cleaned.differenced == list(range(NODES))
    assert np.corrcoef(cleaned.scores.T)[0, 1] > 0.15


def test_nodes_that_fail_together_are_not_linked():
    values = noise(0, 0.8)
    values[300:1300, 2:4] = np.nan
    values[np.random.default_rng(0).random(values.shape) < 0.1] = np.nan
    cleaned = clean(values)
    correlations = np.corrcoef(cleaned.scores.T)
    assert cleaned.filled == np.isnan(values[cleaned.rows]).sum()
    assert abs(correlations[2, 3]) < 0.15 < 0.5 < correlations[0, 1]
    np.testing.assert_allclose(clean(values[:, ::-1]).scores[:, ::-1], cleaned.scores, atol=1e-9)


@pytest.mark.parametrize("memory", [0, 0.9, 1])
def test_a_cycle_is_seldom_found_where_there_is_none(memory):
    assert sum(bool(clean(noise(seed, memory)[: 100 * (1 + seed)]).cycles) for seed in range(12)) <= 1


@pytest.mark.parametrize("start", [STEPS // 2, STEPS - 30])
@pytest.mark.parametrize("memory", [0.5, 1])
def test_a_lasting_step_links_no_nodes_and_both_its_sides_are_kept(start, memory):
    values = noise(0, memory) + 3 * DAILY
    values[start:] = 3 * values[start:] + 500
    cleaned = clean_series(values, np.arange(STEPS), np.arange(float(STEPS)), CycleSearch([24]), [start])
    correlations = np.corrcoef(cleaned.scores.T)[np.triu_indices(NODES, 1)]
    assert len(cleaned.rows) >= STEPS - 2
    assert correlations[0] > 0.5
    assert np.abs(correlations[1:]).max() < 0.12


def largest_move(tables):
    """The lowest correlation between a node's scores in one table and in the next."""
    scores = [clean(table, ()).scores[-STEPS + 2 :, 0] for table in tables]
    return min(np.corrcoef(one, other)[0, 1] for one, other in pairwise(scores))


def test_scores_pass_smoothly_from_levels_to_changes():
    walk, level = noise(5, 1)[:, :1], noise(0, 0.9)[:, :1]
    tables = [np.hstack([level + weight * walk] * 2) for weight in np.geomspace(0.05, 3, 60)]
    assert (clean(tables[0]).differenced, clean(tables[-1]).differenced) == ([], [0, 1])
    assert largest_move(tables) > 0.97


def test_scores_pass_smoothly_from_keeping_a_trend_to_losing_it():
    tables = [noise(0, 0.97)[:, :2] + slope * HOURS for slope in np.linspace(0, 0.012, 40)]
    assert (clean(tables[0]).detrended, clean(tables[-1]).detrended) == ([], [0, 1])
    assert largest_move(tables) > 0.97


@pytest.mark.parametrize("periods", [(), (24,)])
def test_a_cycle_whose_amplitude_wanders_is_listed_once(periods):
    amplitude = 4 + 3 * np.sin(HOURS * 4 * np.pi / STEPS)
    (cycle,) = clean(noise(0) + amplitude * np.sin(HOURS * np.pi / 12 + np.arange(NODES)), periods).cycles
    assert cycle.period == 24
    assert cycle.share > 0.85


@pytest.mark.parametrize("growth", [0, 1 / 100, 1 / 40])
def test_independent_counters_get_no_edge_though_their_rates_grow_alike(growth):
    totals = np.random.default_rng(0).poisson(5 + growth * HOURS, (STEPS, NODES)).cumsum(axis=0)
    assert not learn_graph(clean(totals.astype(float)).scores, links="direct").shift.any()
