import numpy as np
import pytest

from gsp_core.evaluate import sums
from gsp_core.prepare.moments import Moments, Process


@pytest.mark.parametrize("room", [0, 10**6])
def test_kept_sums_and_kept_samples_give_the_moments_of_the_chosen_blocks(room, monkeypatch):
    monkeypatch.setattr(sums, "_MAX_STORED_SUMS", room)
    x, y = 1e6 + np.random.default_rng(0).normal(size=(2, 40, 6))
    y[:20, 0] = 1e6 + 0.1
    process, chosen = Process(x, y, np.arange(40) // 5), np.arange(8) < 4
    found = sums.BlockSums([process], 8, [0.5]).moments(chosen)
    expected = Moments.of([process.within(np.flatnonzero(chosen))])
    for name in ("inputs", "outputs", "cross", "samples"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-9)
    assert not found.outputs[0, 0].any()
    assert found.effective.tolist() == [10]


def test_a_process_too_short_in_the_chosen_blocks_is_left_out():
    values = np.random.default_rng(0).normal(size=(10, 3))
    long, short = (Process(values, values, (np.arange(10) >= first) * 1) for first in (5, 8))
    assert sums.BlockSums([long, short], 2, [1, 1]).moments(np.array([False, True])).samples.tolist() == [5]
    assert sums.BlockSums([short], 2, [1]).moments(np.array([False, True])) is None


def test_the_pooled_shortcut_pools_to_the_same_covariances(monkeypatch):
    monkeypatch.setattr(sums, "_MAX_STORED_SUMS", 0)
    x, y = 1e6 + np.random.default_rng(0).normal(size=(2, 40, 6))
    y[:20, 0] = 1e6 + 0.1
    blocks, chosen = np.arange(40) // 5, np.arange(8) < 4
    processes = [
        Process(x, y, blocks),
        Process(y[9:], x[9:], blocks[9:]),
        Process(x[18:], y[18:], blocks[18:]),
    ]
    kept = sums.BlockSums(processes, 8, [0.5, 1, 1])
    pooled, each = kept.pooled_moments(chosen), kept.moments(chosen)
    assert (len(pooled.samples), len(each.samples)) == (1, 2)
    for side in ("inputs", "outputs"):
        np.testing.assert_allclose(
            pooled.pool(getattr(pooled, side)), each.pool(getattr(each, side)), atol=1e-9
        )
    assert pooled.effective.sum() == each.effective.sum()
