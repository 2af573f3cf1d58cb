from types import SimpleNamespace

import numpy as np
import pytest

from gsp_core.evaluate import sums
from gsp_core.evaluate.halves import BALANCED_SPLITS, SplitHalfSampler, balanced_half
from gsp_core.prepare.moments import Process

# Its "graph" shows how many samples a half has, and which.
COUNTING = SimpleNamespace(
    pools=False, prepare=list, graph_of=lambda moments: moments.outputs[0] * 1e-3 + moments.samples
)


def sampler(blocks):
    values = np.random.default_rng(0).normal(size=(320, 4))
    return SplitHalfSampler([Process(values, values, np.arange(320) * blocks // 320)], COUNTING)


@pytest.mark.parametrize("room", [0, 10**6], ids=["merged", "64 stretches"])
@pytest.mark.parametrize("blocks", [16, 320])
@pytest.mark.parametrize("first", [0, 2 * BALANCED_SPLITS], ids=["balanced", "random"])
def test_two_halves_are_complementary_whichever_job_draws_them(room, blocks, first, monkeypatch):
    monkeypatch.setattr(sums, "_MAX_STORED_SUMS", room)
    one, other, third = sampler(blocks).graphs(range(first, first + 3), seed=5)
    assert round(one[0, 1]) == round(other[0, 1]) == 160
    assert not np.allclose(one, other, rtol=0, atol=1e-6)
    assert not np.allclose(one, third, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(next(sampler(blocks).graphs([first + 2], seed=5)), third)


def test_the_seed_changes_only_the_halves_after_the_balanced_ones():
    one, other = (list(sampler(320).graphs(range(16), seed)) for seed in (0, 1))
    assert [np.array_equal(*pair) for pair in zip(one, other, strict=True)] == [True] * 14 + [False] * 2


def test_balanced_splits_part_any_two_eighths_equally_often_and_the_first_three_keep_quarters_whole():
    halves = np.array([balanced_half(2 * split, 8) for split in range(BALANCED_SPLITS)])
    parted = (halves[:, :, None] != halves[:, None, :]).sum(axis=0)
    np.testing.assert_array_equal(parted, 4 - 4 * np.eye(8))
    np.testing.assert_array_equal(halves[:3, ::2], halves[:3, 1::2])
