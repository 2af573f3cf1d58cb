import numpy as np
import pytest

from gsp_core.evaluate.null import WithoutLinks
from gsp_core.prepare import factor
from gsp_core.prepare.moments import Process


def shuffled_correlations(values, has_links):
    null = WithoutLinks([Process(values, values, np.arange(len(values)))], [1.0], has_links)
    (shuffled,) = null.draw(np.random.default_rng(1))
    return np.corrcoef(shuffled.outputs.T)


@pytest.mark.parametrize("has_links", [False, True])
def test_the_null_keeps_the_common_factor_and_loses_the_links(has_links):
    generator = np.random.default_rng(0)
    values = generator.normal(size=(4000, 16)) + generator.normal(size=(4000, 1)) * np.linspace(0.3, 1.5, 16)
    values += 0.7 * np.repeat(generator.normal(size=(4000, 8)), 2, axis=1)
    before, after = np.corrcoef(values.T), shuffled_correlations(values, has_links)
    np.testing.assert_allclose(factor.loadings(after), factor.loadings(before), atol=0.04)
    assert factor.beyond_factor(after) < 2 / 4000 < factor.beyond_factor(before) / 10


def test_a_lone_community_is_a_factor_only_until_links_are_known():
    values = np.random.default_rng(0).normal(size=(2000, 17))
    values[:, :4] += values[:, -1:]
    assert shuffled_correlations(values[:, :-1], has_links=False)[0, 1] > 0.4
    assert abs(shuffled_correlations(values[:, :-1], has_links=True)[0, 1]) < 0.1
