import itertools

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from graphtide.tasks.io.zones.group import group_points, group_zones
from graphtide.tasks.io.zones.hierarchy import Hierarchy
from graphtide.tasks.io.zones.outlines import locate
from graphtide.tasks.io.zones.read import read_zones
from graphtide.tasks.io.zones.table import zone_table


def blobs(count, size, spread, origin=(40.7, -74.0), spacing=0.03):
    rng = np.random.default_rng(0)
    truth = np.repeat(np.arange(count), size)
    places = origin + spacing * np.column_stack(np.divmod(truth, 4)) + rng.normal(0, spread, (len(truth), 2))
    return places[:, 0], (places[:, 1] + 180) % 360 - 180, truth


def zones_at(lat, lon):
    return zone_table(
        (str(n), f"Place {n}", y, x, shapely.box(x, y, x + 1e-4, y + 1e-4))
        for n, (y, x) in enumerate(zip(lat, lon, strict=True))
    )


@pytest.mark.parametrize("origin", [(40.7, -74.0), (-16.8, 179.96), (69.6, 18.9)])
def test_separate_neighbourhoods_are_found_anywhere(origin):
    lat, lon, truth = blobs(12, 25, 0.001, origin)
    weights = np.random.default_rng(1).integers(1, 100, len(lat))
    zones = zones_at(lat, lon)
    for grouping in (
        group_points(lat, lon, weights, 12),
        group_zones(zones, pd.Series(weights, zones.node), 12),
    ):
        assert adjusted_rand_score(truth, grouping.members) == 1
        assert set(grouping.places.node) == set(grouping.members)
        assert grouping.places.label.is_unique
        centres = grouping.places.set_index("node").loc[grouping.members]
        assert np.abs(centres.lat - lat).max() < 0.005
        assert np.abs((centres.lon - lon + 180) % 360 - 180).max() < 0.005


@pytest.mark.filterwarnings("error")
def test_many_zones_in_far_off_towns(monkeypatch):
    monkeypatch.setattr("graphtide.tasks.io.zones.hierarchy._ALL_PAIRS", 50)
    lat, lon, truth = blobs(5, 40, 0.001, spacing=1)
    zones = zones_at(lat, lon)
    assert adjusted_rand_score(truth, group_zones(zones, pd.Series(1, zones.node), 5).members) == 1


def test_groups_are_named_for_people():
    zones = zones_at([50.0, 50.01, 50.02, 51.0, 52.0], [8.0] * 5)
    grouping = group_zones(zones, pd.Series({"0": 10, "1": 10, "2": 30, "3": 9, "4": 9, "264": 5}), 3)
    assert grouping.members.tolist() == ["1+2", "1+2", "1+2", "3", "4", None]
    assert grouping.places.set_index("node").loc["1+2", ["label", "lat"]].tolist() == ["Place 2 +2", 50.014]
    points = group_points([-33.8701, -33.8699, np.nan], [151.2099, 151.2101, 0], [1, 1, 1], 1)
    assert points.members.tolist() == ["33.870S 151.210E"] * 2 + [None]


def test_few_zones_stay_themselves():
    zones = zones_at([50, 51, 52], [8, 8, 8])
    grouping = group_zones(zones, pd.Series({"2": 1, "9": 1, "0": 1}), 30)
    assert (grouping.members.tolist(), grouping.places.node.tolist()) == (["2", None, "0"], ["0", "2"])


def test_a_nearly_empty_outpost_gets_no_group_of_its_own():
    lat, lon, _ = blobs(4, 10, 0.001)
    lat, lon, weights = np.append(lat, 45), np.append(lon, -74), np.append(np.full(40, 100), 1)
    zones = zones_at(lat, lon)
    for grouping in (
        group_points(lat, lon, weights, 4),
        group_zones(zones, pd.Series(weights, zones.node), 4),
    ):
        assert sorted(pd.Series(weights).groupby(grouping.members).sum()) == [1000, 1000, 1000, 1001]
        assert grouping.members[-1] is not None


@given(st.integers(0, 1000), st.integers(1, 12), st.integers(1, 40))
def test_any_input_gives_the_same_groups_in_any_order(seed, count, size):
    rng = np.random.default_rng(seed)
    # A small lattice and small weights make many ties, shared places and zeros.
    lat, lon = 40 + rng.integers(6, size=(2, size)) / 100
    weights, order = rng.integers(3, size=size), rng.permutation(size)
    zones = zones_at(lat, lon)
    load = pd.Series(weights, zones.node)
    by_zone = group_zones(zones, load, count)
    assert len(by_zone.places) == min(count, size)
    for first, second in (
        (by_zone, group_zones(zones.iloc[order], load.iloc[order], count)),
        (group_points(lat, lon, weights, count), group_points(lat[order], lon[order], weights[order], count)),
    ):
        assert first.members[order].tolist() == second.members.tolist()
        assert set(first.members) == set(first.places.node)
        assert len(first.places) <= count
        pd.testing.assert_frame_equal(first.places, second.places)


def test_another_month_leaves_most_pickups_in_their_nodes():
    rng = np.random.default_rng(0)
    lat, lon = np.array([[40.7], [-74.0]]) + rng.normal(0, 0.04, (2, 250))
    usual = rng.lognormal(6, 1, 250)
    first, second = rng.poisson(usual * rng.lognormal(0, 0.05, (2, 250)))
    zones = zones_at(lat, lon).assign(geometry=None)
    for group in (
        lambda w: group_points(lat, lon, w, 30),
        lambda w: group_zones(zones, pd.Series(w, zones.node), 30),
    ):
        assert np.average(group(first).members == group(first + second).members, weights=first) > 0.9


def test_outlines_of_points_do_not_overlap_and_hold_their_points():
    lat, lon, _ = blobs(1, 2000, 0.02)
    grouping = group_points(lat, lon, np.ones(2000), 10)
    shapes = grouping.places.geometry.to_numpy()
    assert shapely.area(shapes).sum() == pytest.approx(shapely.union_all(shapes).area, rel=1e-3)
    assert np.mean(locate(lat, lon, grouping.places) == grouping.members) > 0.98


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_the_cut_is_the_best_of_all_cuts(count):
    rng = np.random.default_rng(count)
    places, weights = rng.normal(size=(9, 3)), rng.lognormal(size=9)
    tree = Hierarchy(places)
    branches = [[leaf] for leaf in range(9)]
    for left, right in tree.children:
        branches.append(branches[left] + branches[right])

    def cost(cut):
        return sum(
            weights[b] @ np.sum((places[b] - np.average(places[b], 0, weights[b])) ** 2, axis=1) for b in cut
        )

    cuts = [
        cut
        for cut in itertools.combinations(branches, count)
        if sorted(itertools.chain(*cut)) == list(range(9))
    ]
    assert cost(tree.cut(weights, count)) == pytest.approx(min(map(cost, cuts)))


def test_ubers_nodes_survive_another_month(real_data):
    files = [real_data / f"pickups/uber-2014/uber-raw-data-{month}14.csv.gz" for month in ("apr", "may")]
    counts = [
        pd.read_csv(file, usecols=["Lat", "Lon"], engine="pyarrow").round(3).value_counts() for file in files
    ]
    cells = pd.concat(counts, axis=1, keys=["april", "may"]).fillna(0).reset_index()
    zones = read_zones(real_data / "zones/taxi_zones_simplified.geojson")
    by_zone = cells.groupby(locate(cells.Lat, cells.Lon, zones))[["april", "may"]].sum()
    assert by_zone.april.sum() > 0.97 * cells.april.sum()
    for table, group in (
        (cells, lambda weights: group_points(cells.Lat, cells.Lon, weights, 30)),
        (by_zone, lambda weights: group_zones(zones, weights, 30)),
    ):
        kept = group(table.april).members == group(table.april + table.may).members
        # One hot spot that moves takes a few percent of the pickups with it.
        assert np.average(kept, weights=table.april) > 0.85
