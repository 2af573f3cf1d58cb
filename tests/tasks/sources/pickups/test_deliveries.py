"""Trips that come twice count once, and different trips in the same hours add up."""

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.reasons import DELIVERED_TWICE
from graphtide.tasks.common.schemas import COUNTS


def fleet(seed, size=600, rounding="s"):
    generator = np.random.default_rng(seed)
    seconds = pd.to_timedelta(np.sort(generator.integers(3 * 86_400, size=size)), unit="s")
    times = (pd.Timestamp("2024-03-04") + seconds).floor(rounding)
    return pd.DataFrame({"time": times, "zone": generator.integers(1, 5, size)})


def hourly(trips):
    return trips.groupby([trips.time.dt.floor("h"), "zone"]).size().rename("pickups").reset_index()


def wide(trips):
    return (
        hourly(trips).pivot(index="time", columns="zone", values="pickups").rename(columns=str).reset_index()
    )


SPARSE, DENSE = fleet(0), fleet(1, 20_000)
COPIES = {
    "whole": (SPARSE, [SPARSE, SPARSE, SPARSE]),
    "overlap": (SPARSE, [SPARSE[:400], SPARSE[301:]]),
    "one scattered part": (SPARSE, [SPARSE, SPARSE.sample(frac=0.4, random_state=0)]),
    "scattered parts of busy hours": (DENSE, [DENSE[::2], DENSE, DENSE[1::2]]),
    "counts": (SPARSE, [hourly(SPARSE), hourly(SPARSE)[100:]]),
    "wide counts": (SPARSE, [wide(SPARSE)[:50], wide(SPARSE)[20:]]),
}


@pytest.fixture
def read(write_file, read_pickups):
    def read(tables):
        product = read_pickups(*(write_file(f"{at}.parquet", table) for at, table in enumerate(tables)))
        twice = sum(file["dropped"].get(DELIVERED_TWICE, 0) for file in product.record.inputs)
        return product.frame(COUNTS), twice

    return read


@pytest.mark.parametrize("case", COPIES)
def test_copies_count_once(read, case):
    trips, tables = COPIES[case]
    counts, twice = read(tables)
    pd.testing.assert_frame_equal(counts, read([trips])[0])
    once = {"counts": hourly(trips), "wide counts": wide(trips)}.get(case, trips)
    assert twice == sum(map(len, tables)) - len(once)


@pytest.mark.parametrize("rounding", ["s", "min", "15min", "h"])
@pytest.mark.parametrize("sizes", [(300, 300, 300), (5_000, 100)])
def test_fleets_add_up_however_coarse_their_times(read, rounding, sizes):
    counts, twice = read([fleet(seed, size, rounding) for seed, size in enumerate(sizes)])
    assert (counts.pickups.sum(), twice) == (sum(sizes), 0)


def test_trips_with_other_ids_are_other_trips(read):
    assert read([SPARSE.assign(ride_id=SPARSE.index + first) for first in (0, 1000)])[1] == 0
