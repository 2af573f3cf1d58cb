import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.schemas import DENSITY


@pytest.mark.parametrize("centre", [(40.75, -73.98), (-33.87, 151.21)])
def test_density_places_pickups_within_a_spot(write_file, read_pickups, centre):
    positions = np.random.default_rng(0).normal(centre, 0.01, (300, 2)).round(5)
    trips = pd.DataFrame(positions, columns=["lat", "lon"])
    trips["pickup_time"] = pd.date_range("2019-01-01 00:10", periods=300, freq="h")
    density = read_pickups(write_file("trips.csv", trips), zones=3).frame(DENSITY)
    assert density["pickups"].sum() == 300
    errors = np.abs(positions[:, None] - density[["lat", "lon"]].to_numpy()).max(axis=2).min(axis=1)
    assert errors.max() < 0.000135
