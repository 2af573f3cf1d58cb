import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import shapely

from graphtide.flows.studies.simulate.pickups import simulate_pickups
from graphtide.flows.studies.simulate.planted import Found, Planted, compare
from graphtide.flows.studies.simulate.stocks import simulate_stocks
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.zones.read import read_zones

BOTH = pytest.mark.parametrize("simulate", [simulate_pickups, simulate_stocks])


def contents(planted):
    return [path.read_bytes() for path in planted.paths]


def trips(planted):
    return pd.concat(pd.read_csv(path, engine="pyarrow") for path in planted.paths)


def signals(planted):
    """Hourly root counts less their weekly rhythm, or log returns."""
    if planted.zone_file is None:
        return (
            np.log(pd.DataFrame({path.stem: pd.read_csv(path).Close for path in planted.paths}))
            .diff()
            .dropna()
        )
    rows = trips(planted).dropna()
    roots = np.sqrt(rows.groupby([rows.Pickup_date.dt.floor("h"), "locationID"]).size().unstack(fill_value=0))
    roots = roots.rename(columns=lambda zone: str(int(zone)))[list(planted.communities)]
    return roots - roots.groupby([roots.index.day_of_week, roots.index.hour]).transform("mean")


def found_by_square_root(planted):
    table = signals(planted)
    a, b = np.triu_indices(table.shape[1], 1)
    weight = scipy.linalg.sqrtm(table.corr()).real[a, b]
    edges = pd.DataFrame({"source": table.columns[a], "target": table.columns[b], "weight": weight})
    return compare(planted, edges, pd.DataFrame({"node": [], "community": []})).share


@BOTH
def test_the_graph_shows_in_the_signals_and_only_through_the_coupling(simulate, tmp_path):
    assert found_by_square_root(simulate(tmp_path, 0)) > 0.85
    assert found_by_square_root(simulate(tmp_path, 0, coupling=0)) < 0.35


@BOTH
def test_a_seed_gives_the_same_bytes_and_more_months_only_add(simulate, tmp_path):
    first = simulate(tmp_path / "a", 1, months=1, nodes=8)
    before = first.paths[0].stat()
    assert contents(simulate(tmp_path / "b", 1, months=1, nodes=8)) == contents(first)
    assert simulate(tmp_path / "a", 1, months=1, nodes=8).paths[0].stat().st_ino == before.st_ino
    assert contents(simulate(tmp_path / "c", 1, months=2, nodes=8))[0].startswith(contents(first)[0])
    assert contents(simulate(tmp_path / "d", 2, months=1, nodes=8)) != contents(first)
    redrawn = simulate(tmp_path / "e", 1, months=1, nodes=8, draw=1)
    assert redrawn.edges == first.edges
    assert contents(redrawn) != contents(first)


@pytest.mark.parametrize(("seed", "nodes"), [(0, 4), (1, 7), (2, 30), (3, 30), (4, 280)])
def test_a_city_of_any_size_is_a_connected_map(tmp_path, seed, nodes):
    planted = simulate_pickups(tmp_path, seed, months=1, nodes=nodes, rate=0.1)
    zones = read_zones(planted.zone_file)
    graph = nx.Graph(list(planted.edges))
    assert set(zones.node) == set(planted.communities) == set(graph)
    assert (len(zones), nx.is_connected(graph), {"264", "265"} & set(graph)) == (nodes, True, set())
    assert not zones.label.str.contains("(", regex=False).any()
    shapes = zones.geometry.to_numpy()
    assert shapely.area(shapes).sum() == pytest.approx(shapely.union_all(shapes).area, rel=0.01)


def test_trips_have_ubers_layout_a_rhythm_and_counted_dirt(tmp_path):
    planted = simulate_pickups(tmp_path, 0, months=2, nodes=6, rate=5)
    rows = trips(planted)
    clean = rows[(rows.Pickup_date.dt.year == 2015) & (rows.locationID <= 6)]
    assert list(rows) == ["Dispatching_base_num", "Pickup_date", "Affiliated_base_num", "locationID"]
    assert (len(rows), len(rows) - len(clean)) == (planted.rows, planted.dirty_rows)
    assert len(clean) == pytest.approx(5 * 6 * 59 * 24, rel=0.2)
    by_hour = clean.Pickup_date.dt.hour.value_counts()
    assert by_hour[18] > 2 * by_hour[4]


@pytest.mark.parametrize("nodes", [4, 30, 200])
def test_prices_have_yahoos_layout_and_counted_dirt(tmp_path, nodes):
    planted = simulate_stocks(tmp_path, 0, months=6, nodes=nodes)
    bars = pd.concat(pd.read_csv(path, parse_dates=["Date"]) for path in planted.paths)
    assert list(bars) == ["Date", "Open", "High", "Low", "Close", "Adj Close", "Volume"]
    assert (len(bars), bars.Close.isna().sum()) == (planted.rows, planted.dirty_rows)
    assert bars.dropna().eval("0 < Low <= Open <= High and Low <= Close <= High").all()
    assert bars.Date.dt.day_of_week.max() == 4
    graph = nx.Graph(list(planted.edges))
    assert (set(graph), nx.is_connected(graph)) == ({path.stem for path in planted.paths}, True)


@BOTH
def test_bad_requests(simulate, tmp_path):
    with pytest.raises(InputError, match="at least 4 nodes"):
        simulate(tmp_path, 0, nodes=3)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write it"):
        simulate(tmp_path / "file", 0, months=1, nodes=4)


def test_compare_counts_planted_edges_among_the_heaviest():
    planted = Planted((), None, frozenset({("a", "b"), ("c", "d")}), {"a": 0, "b": 0, "c": 1, "d": 1}, 0, 0)
    edges = pd.DataFrame({"source": ["c", "b", "a"], "target": ["d", "a", "c"], "weight": [1.0, 3.0, 2.0]})
    nodes = pd.DataFrame({"node": list("dcba"), "community": [5, 5, 2, 2]})
    assert compare(planted, edges, nodes) == Found(planted=2, found=1, ari=1.0)
    assert compare(planted, edges[:0], nodes[:2]) == Found(2, 0, pytest.approx(4 / 7))
