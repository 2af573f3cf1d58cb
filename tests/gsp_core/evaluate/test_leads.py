import numpy as np
import pytest
from scipy.signal import lfilter

from gsp_core.evaluate.leads import find_leads


def smoothed(values, memories):
    pairs = zip(values.T, memories, strict=True)
    return np.column_stack([lfilter([np.sqrt(1 - memory**2)], [1, -memory], one) for one, memory in pairs])


@pytest.mark.parametrize("lag", [1, 3, 7])
@pytest.mark.parametrize("nodes", [4, 120])
def test_the_leader_and_its_lag_are_found_either_way_round(lag, nodes):
    values = smoothed(np.random.default_rng(0).normal(size=(1500, nodes)), [0.6] * nodes)
    values[lag:, 1] += values[:-lag, 0]
    found = find_leads(values, np.array([0, 1, 2]), np.array([1, 0, 3]))
    assert (found.direction.tolist(), found.lag.tolist()) == ([1, -1, 0], [lag, lag, 0])


@pytest.mark.parametrize("memory", [0, 0.6])
@pytest.mark.parametrize(("lag", "steps"), [(7, 300), (12, 300), (24, 600)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_lag_is_found_in_a_short_record_with_either_sign(memory, lag, steps, sign):
    values = smoothed(np.random.default_rng(0).normal(size=(steps, 2)), [memory] * 2)
    values[lag:, 1] += sign * values[:-lag, 0]
    found = find_leads(values, np.array([0]), np.array([1]), np.array([sign]))
    assert (found.direction.tolist(), found.lag.tolist()) == ([1], [lag])


def test_the_condition_of_prediction_stops_the_arrow_to_a_smoothed_and_noisy_copy():
    shocks, noise = np.random.default_rng(0).normal(size=(2, 2000, 200))
    values = np.hstack([shocks, smoothed(shocks, [0.6] * 200) + noise])
    assert np.count_nonzero(find_leads(values, np.arange(200), np.arange(200, 400)).direction) <= 1


@pytest.mark.parametrize("smoothing", ["signal", "noise", "both"])
def test_nodes_that_differ_only_in_noise_and_smoothness_get_no_arrow(smoothing):
    """With smoothed noise, this needs the conditions of agreement and of shape."""
    generator = np.random.default_rng(1)
    shocks, noise = generator.normal(size=(2, 20_000, 200))
    shocks[:, 100:] = 0.8 * shocks[:, :100] + 0.6 * shocks[:, 100:]
    memories, levels = generator.uniform(0, 0.95, 200), generator.uniform(0, 1.2, 200)
    if smoothing == "signal":
        values = smoothed(shocks, memories) + levels * noise
    else:
        own = generator.uniform(0, 0.95, 200) if smoothing == "both" else [0.8] * 200
        values = smoothed(shocks, own) + levels * smoothed(noise, memories)
    assert np.count_nonzero(find_leads(values, np.arange(100), np.arange(100, 200)).direction) <= 2


@pytest.mark.parametrize(("steps", "pairs"), [(20, 1), (500, 0)])
def test_too_few_steps_or_no_pairs_give_no_arrow(steps, pairs):
    values = np.random.default_rng(0).normal(size=(steps, 2))
    values[1:, 1] = values[:-1, 0]
    assert find_leads(values, np.zeros(pairs, int), np.ones(pairs, int)).direction.tolist() == [0] * pairs
