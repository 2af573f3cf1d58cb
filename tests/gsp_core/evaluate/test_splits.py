import numpy as np

from gsp_core.evaluate.splits import (
    alternating_halves,
    detrended_stretches,
    in_stretches,
    piecewise_detrended,
)
from gsp_core.prepare.moments import Process


def overlapping_and_separate():
    values = np.random.default_rng(0).normal(size=(24, 3))
    return [Process(values, values, np.arange(24) // 3 + first) for first in (0, 0, 100)]


def test_halves_share_no_block_and_halve_every_process():
    halves = alternating_halves(overlapping_and_separate(), 4)
    assert [[len(process.blocks) for process in half] for half in halves] == [[12] * 3] * 2
    first, second = (set(np.concatenate([process.blocks for process in half])) for half in halves)
    assert not first & second


def test_every_stretch_has_a_share_of_every_process():
    for process in in_stretches(overlapping_and_separate(), 4):
        assert process.blocks.tolist() == np.repeat(range(4), 6).tolist()


def test_removing_drift_keeps_the_filter_and_leaves_nothing_of_lines():
    generator = np.random.default_rng(0)
    x, filter, time = generator.normal(size=(40, 3)), generator.normal(size=(3, 3)), np.arange(40)
    x[:, 0] = 0.1 * time + 7 * (time >= 20)
    steady = piecewise_detrended(Process(x, x @ filter, time), time // 10)
    assert not steady.inputs[:, 0].any()
    assert steady.inputs[:, 1:].std() > 0.7
    np.testing.assert_allclose(steady.outputs, steady.inputs @ filter, atol=1e-12)


def test_a_record_of_few_days_keeps_its_variation_from_day_to_day():
    days = np.arange(32 * 24) // 24
    values = np.random.default_rng(0).normal(size=(32, 50))[days]
    (detrended,) = detrended_stretches([Process(values, values, days)])
    assert detrended.outputs.var() > 0.7 * values.var()
