import json

import numpy as np
import pandas as pd
import pytest
from shapely import box
from shapely.geometry import mapping

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.places import gazetteer
from graphtide.tasks.io.places.naming import name_nodes

TICKERS = pd.DataFrame({"node": ["007", "BRK-B", "NA", "XOM"], "lat": np.nan, "lon": np.nan})
TICKERS["label"] = TICKERS["node"]
needs_gazetteer = pytest.mark.skipif(len(gazetteer.versions()) < 2, reason="needs graphtide[places]")


def spots(*positions):
    ids = [f"{abs(lat):.3f}N {abs(lon):.3f}W" for lat, lon in positions]
    return pd.DataFrame(positions, columns=["lat", "lon"]).assign(node=ids, label=ids)


@pytest.fixture
def label(tmp_path):
    def with_file(text, nodes=TICKERS, name="labels.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name_nodes(nodes, tmp_path / name, name, None)

    return with_file


@pytest.fixture
def no_gazetteer(monkeypatch):
    monkeypatch.setattr(gazetteer, "find_spec", lambda package: None)
    gazetteer._places_between.cache_clear()
    yield
    gazetteer._places_between.cache_clear()


def column(named, name):
    return named.nodes[name].fillna("").tolist()


def test_a_table_gives_names_and_groups_and_leaves_ids(label):
    named = label(
        "Symbol;Security;GICS Sector\nbrk.b;Berkshire;Banks\n007;Bond;\nNA;National;BANKS\nZZ;Other;Oil\n"
    )
    assert column(named, "node") == TICKERS["node"].tolist()
    assert column(named, "label") == ["Bond", "Berkshire", "National", "XOM"]
    assert column(named, "group") == ["", "Banks", "Banks", ""]
    assert named.warnings == ["labels.csv has no label for 1 node: XOM."]


@pytest.mark.parametrize("header", ["node,label", "Kürzel,Branche"])
def test_a_lone_column_holds_groups_if_its_values_repeat(label, header):
    assert column(label(f"{header}\n007,a\nBRK-B,a\nNA,b\nXOM,b\n"), "group") == list("aabb")
    assert column(label(f"{header}\n007,a\nBRK-B,b\nNA,c\nXOM,d\n"), "label") == list("abcd")


def test_a_lookup_of_zones_gives_names_and_boroughs(label):
    nodes = TICKERS[:2].assign(node=["4", "7"], label=["Zone 4", "Zone 7"])
    named = label("LocationID,Borough,Zone\n4,Manhattan,Alphabet City\n7,Queens,Astoria\n", nodes)
    assert (column(named, "label"), column(named, "group")) == (
        ["Alphabet City", "Astoria"],
        ["Manhattan", "Queens"],
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,group\nXOM,Oil\nXOM,Gas\n", "'XOM' has several values in the column 'group'"),
        ("node,group\nAAA,Oil\nBBB,Gas\n", "labels none of the nodes"),
        ("node,price,volume\nXOM,1,2\n", "node and name, group or both"),
        ("node,group\n", "labels none of the nodes"),
        ("", "empty"),
    ],
)
def test_unusable_labels_are_refused(label, text, message):
    with pytest.raises(InputError, match=f"labels.csv.*{message}"):
        label(text)


def test_a_zone_file_names_nodes_by_position(label, no_gazetteer):
    features = [
        {
            "type": "Feature",
            "properties": {"id": number, "name": name},
            "geometry": mapping(box(west, 10, west + 0.1, 10.1)),
        }
        for number, (name, west) in enumerate([("Docks", -20.2), ("Market", -20.1)], 1)
    ]
    nodes = spots((10.05, -20.15), (10.09, -20.05), (10.01, -20.05), (10.3, -20.05))
    named = label(json.dumps({"type": "FeatureCollection", "features": features}), nodes, "zones.geojson")
    assert column(named, "label") == ["Docks", "Market N", "Market S", "10.300N 20.050W"]
    assert column(named, "node") == nodes["node"].tolist()
    assert named.basemap[["kind", "label"]].to_numpy().tolist() == [["land", "Docks"], ["land", "Market"]]


def test_centroids_name_nodes_by_position(label, no_gazetteer):
    text = "id,name,lat,lon\n1,Docks,10.05,-20.15\n2,Market,10.05,-20.05\n"
    assert column(label(text, spots((10.06, -20.04), (10.04, -20.16))), "label") == ["Market", "Docks"]


@needs_gazetteer
def test_the_gazetteer_names_only_nameless_nodes_near_a_place():
    nodes = spots((40.645, -73.782), (40.744, -74.032), (40.751, -74.031), (40.7, -73.9), (40.0, -60.0))
    nodes.loc[3, "label"] = "Depot"
    named = name_nodes(nodes, None, "", None)
    assert column(named, "label") == [
        "JFK Airport",
        "Hoboken",
        "790 m N of Hoboken",
        "Depot",
        "40.000N 60.000W",
    ]
    assert "Brooklyn" in named.basemap["label"].tolist()


@needs_gazetteer
def test_the_gazetteer_covers_the_southern_hemisphere_and_the_equator():
    for lat, lon, town in [(-33.87, 151.21, "Sydney"), (-0.23, -78.52, "Quito"), (0.32, 32.58, "Kampala")]:
        places = gazetteer.places_near([lat])
        assert town in places["name"][np.hypot(places["lat"] - lat, places["lon"] - lon) < 0.05].tolist()


def test_without_the_gazetteer_nodes_keep_their_coordinates(no_gazetteer):
    nodes = spots((40.645, -73.782), (40.744, -74.032))
    named = name_nodes(nodes, None, "", None)
    assert column(named, "label") == nodes["node"].tolist()
    assert named.basemap.empty


@needs_gazetteer
def test_a_node_that_is_not_at_a_place_gives_its_distance():
    upper_east_side = spots((40.7705, -73.9597))
    assert column(name_nodes(upper_east_side, None, "", None), "label") == ["2.3 km SE of Upper West Side"]


@needs_gazetteer
def test_the_gazetteer_is_credited_whenever_it_names_a_node_or_a_town():
    no_town_in_view = name_nodes(spots((40.7705, -73.9597), (40.7706, -73.9596)), None, "", None)
    assert no_town_in_view.basemap.empty
    assert no_town_in_view.credits == [gazetteer.CREDIT]
    towns_alone = spots((40.645, -73.782), (40.744, -74.032)).assign(label=["Depot", "Pier"])
    assert name_nodes(towns_alone, None, "", None).credits == [gazetteer.CREDIT]
    assert name_nodes(spots((40.0, -60.0)), None, "", None).credits == []
