import numpy as np
import pytest

from gsp_core.evaluate.splits import alternating_halves, random_halves, without_links
from gsp_core.prepare import factor
from gsp_core.prepare.moments import Process


@pytest.mark.parametrize(
    "split",
    [
        lambda given: random_halves(given, np.random.default_rng(0)),
        lambda given: alternating_halves(given, 4),
    ],
)
def test_halves_share_no_block_and_halve_every_process(split):
    values = np.random.default_rng(0).normal(size=(24, 3))
    given = [Process(values, values, np.arange(24) // 3 + first) for first in (0, 0, 100)]
    halves = split(given)
    assert [[len(process.blocks) for process in half] for half in halves] == [[12] * 3] * 2
    first, second = (set(np.concatenate([process.blocks for process in half])) for half in halves)
    assert not first & second


def test_the_null_keeps_the_common_factor_and_loses_the_links():
    generator = np.random.default_rng(0)
    values = generator.normal(size=(4000, 16)) + generator.normal(size=(4000, 1)) * np.linspace(0.3, 1.5, 16)
    values += 0.7 * np.repeat(generator.normal(size=(4000, 8)), 2, axis=1)
    (shuffled,) = without_links([Process(values, values, np.arange(4000))], generator)
    before, after = np.corrcoef(values.T), np.corrcoef(shuffled.outputs.T)
    np.testing.assert_allclose(factor.loadings(after), factor.loadings(before), atol=0.04)
    assert factor.beyond_factor(after) < 2 / 4000 < factor.beyond_factor(before) / 10
