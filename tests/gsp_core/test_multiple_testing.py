import numpy as np
import pytest
from scipy.stats import false_discovery_control

from gsp_core.multiple_testing import q_values


@pytest.mark.parametrize("untested", [0, 300])
def test_q_values_are_scipys_with_the_untested_pairs_at_one(untested):
    p_values = (np.random.default_rng(0).random(200) ** 4).round(3)
    expected = false_discovery_control(np.append(p_values, np.ones(untested)))[:200]
    np.testing.assert_allclose(q_values(p_values, 200 + untested), expected)
