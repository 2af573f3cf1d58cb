"""A quiet zone's edges count by how much was seen of it in all, and not by its rate."""

import numpy as np

from benchmarks.real_data_controls import counts
from benchmarks.stages import Stages
from graphtide.tasks.common.arrays import shift_of


def test_a_long_record_gives_quiet_zones_their_edges_and_rare_pickups_give_none():
    rng = np.random.default_rng(0)
    hours = 24 * 180
    rates = np.repeat([20.0, 20.0, 0.4, 0.008], [4, 4, 4, 12])
    demand = np.repeat(rng.lognormal(0, 0.8, (hours, 4)), [4, 4, 4, 12], axis=1)
    demand[:, 12:] = 1
    _, shift = shift_of(Stages("pickups", counts(rng.poisson(rates * demand).astype(float))).graph)
    busy, quiet = (shift[group, group][np.triu_indices(4, 1)] for group in (slice(0, 4), slice(8, 12)))
    assert quiet.mean() > 0.6 * busy.mean()
    assert shift[12:].max() < 0.3 * quiet.min()
