import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapefile
import shapely

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.zones import read
from graphtide.tasks.io.zones.read import match_zones, read_zones

NAMES = {"2": "Belém", "9": "Graça", "10": "Città"}
BOXES = [shapely.box(-9.2 + step / 50, 38.7, -9.18 + step / 50, 38.72) for step in range(3)]
CENTROIDS = "zone_id,name,lat,lon\n10,Città,38.71,-9.15\n2,Belém,38.71,-9.19\n9,Graça,38.71,-9.17\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="zones"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def projected(shape, crs):
    move = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(shape, lambda points: np.column_stack(move(*points.T)))


def shapefile_parts(crs=3763, encoding="utf-8"):
    streams = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(encoding=encoding, **streams) as writer:
        writer.field("LocationID", "N", 9, 2)
        writer.field("zone", "C")
        for (node, name), box in zip(NAMES.items(), BOXES, strict=True):
            writer.shape(projected(box, crs).__geo_interface__)
            writer.record(int(node), name)
    return {kind: stream.getvalue() for kind, stream in streams.items()} | {
        "prj": pyproj.CRS(crs).to_wkt("WKT1_ESRI").encode()
    }


def zipped(parts, stems=("city/zones",)):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for stem in stems:
            for kind, part in parts.items():
                archive.writestr(f"{stem}.{kind}", part)
    return content.getvalue()


def geojson(rows=None, shapes=BOXES, **top):
    rows = rows or [{"zone_id": int(node), "name": name} for node, name in NAMES.items()]
    features = [
        {"type": "Feature", "properties": row, "geometry": shape and shape.__geo_interface__}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **top}, ensure_ascii=False)


def assert_lisbon(zones, outlined):
    assert list(zip(zones.node, zones.label, strict=True)) == list(NAMES.items())
    np.testing.assert_allclose(
        zones[["lat", "lon"]], [[38.71, -9.19], [38.71, -9.17], [38.71, -9.15]], atol=1e-5
    )
    if outlined:
        assert shapely.hausdorff_distance(zones.geometry.to_numpy(), BOXES).max() < 1e-6
    else:
        assert zones.geometry.isna().all()


MAPS = {
    "metres": lambda: zipped(shapefile_parts()),
    "mercator, made on a Mac": lambda: zipped(shapefile_parts(3857), ["z", "__MACOSX/._z"]),
    "upper case": lambda: zipped({kind.upper(): part for kind, part in shapefile_parts().items()}),
    "degrees, bare": lambda: zipped({k: v for k, v in shapefile_parts(4326).items() if k in ("shp", "dbf")}),
    "code page": lambda: zipped(shapefile_parts(encoding="cp850") | {"cpg": b"850"}),
    "undeclared code page": lambda: zipped(shapefile_parts(encoding="cp1252")),
    "geojson": geojson,
    "bom": lambda: geojson().encode("utf-8-sig"),
    "utf-16": lambda: geojson().encode("utf-16"),
    "gzip": lambda: gzip.compress(geojson().encode()),
    "zipped geojson": lambda: zipped({"geojson": geojson()}),
    "lines": lambda: "\n".join(map(json.dumps, json.loads(geojson())["features"])),
    "heights": lambda: geojson(shapes=shapely.force_3d(BOXES, 5)),
    "old crs": lambda: geojson(
        shapes=[projected(box, 3763) for box in BOXES],
        crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3763"}},
    ),
    "wkt": lambda: pd.DataFrame({"the_geom": BOXES, "id": list(NAMES), "zone": list(NAMES.values())}).to_csv(
        index=False
    ),
}


@pytest.mark.parametrize("form", MAPS)
def test_every_form_of_map_gives_the_same_zones(saved, form):
    assert_lisbon(read_zones(saved(MAPS[form]())), outlined=True)


def test_a_shapefile_that_is_not_zipped(saved, tmp_path):
    for kind, part in shapefile_parts().items():
        saved(part, f"zones.{kind}")
    for path in (tmp_path / "zones.shp", tmp_path / "zones.dbf", tmp_path):
        assert_lisbon(read_zones(path), outlined=True)


@pytest.mark.parametrize(
    "content",
    [
        CENTROIDS,
        CENTROIDS.replace("\n", "\r"),
        CENTROIDS.encode("utf-16"),
        CENTROIDS.replace(",", ";").replace(".", ","),
        "Zones of Lisbon\n\n" + CENTROIDS + ",,,\n",
        CENTROIDS + CENTROIDS + "Total,,116.13,-27.51\n",
        CENTROIDS.replace("zone_id,name,lat,lon", "Location ID,ZONE,Latitude (°N),Centroid_Lng"),
        CENTROIDS.replace("10,", "10.0,").replace("-9.15", "9.15° W").replace("-9.17", "\N{MINUS SIGN}9.17"),
        CENTROIDS + "264,Unknown,,\n265,N/A,0,0\n",
        pd.read_csv(io.StringIO(CENTROIDS)).to_csv(),
        pd.read_csv(io.StringIO(CENTROIDS)).to_parquet(),
    ],
    ids=range(11),
)
def test_every_form_of_centroids_gives_the_same_zones(saved, content):
    assert_lisbon(read_zones(saved(content)), outlined=False)


def test_a_lookup_gives_unique_labels_and_no_places(saved):
    rows = "1,Queens,Corona\n2,Queens,Corona\n3,Bronx,Park\n4,Queens,Park\n5,Bronx,\n264,Unknown,NV\n"
    zones = read_zones(saved("LocationID,Borough,Zone\n" + rows))
    assert zones.label.tolist() == ["Corona (1)", "Corona (2)", "Park (Bronx)", "Park (Queens)", "Zone 5"]
    assert zones.lat.isna().all()
    values = ["3", "004", "1.0", "CORONA", "park (queens)", "264", "", "Atlantis"]
    assert match_zones(values, zones) == {
        "3": "3",
        "004": "4",
        "1.0": "1",
        "CORONA": "1",
        "park (queens)": "4",
    }


def test_a_lookup_without_digits_keeps_all_rows(saved):
    zones = read_zones(saved("zone_id,name\nA,Alpha\nB,Beta\nC,Gamma\nD,Delta\nNA,Nadir\n"))
    assert zones.node.tolist() == ["A", "B", "C", "D", "NA"]


def test_ids_that_only_look_alike_do_not_match(saved):
    zones = read_zones(saved("zone_id,name\n1-12,East\n112,West\n"))
    assert match_zones(["11-2", "1_12", "1.12"], zones) == {"1_12": "1-12", "1.12": "1-12"}


def test_repeated_ids_are_parts_of_one_zone(saved):
    rows = [{"OBJECTID": number + 1, "LocationID": node} for number, node in enumerate([1, 2, 2])]
    zones = read_zones(saved(geojson(rows)))
    assert zones.node.tolist() == ["1", "2"]
    assert zones.geometry[1].area == pytest.approx(2 * BOXES[0].area)


def test_row_numbers_mend_ids_that_repeat_and_leave_a_gap(saved):
    rows = [{"OBJECTID": number, "LocationID": 7 if number == 8 else number} for number in range(1, 31)]
    assert read_zones(saved(geojson(rows, BOXES * 10))).node.tolist() == [str(n) for n in range(1, 31)]


def test_a_runs_own_map_is_a_zone_file(saved):
    rows = [{"node": node, "label": name, "community": 0} for node, name in NAMES.items()]
    shapes = [*BOXES, *shapely.centroid(BOXES), shapely.LineString([(-9.19, 38.71), (-9.17, 38.71)])]
    zones = read_zones(saved(geojson([*rows, *rows, {"source": "2", "target": "9"}], shapes)))
    assert_lisbon(zones, outlined=True)
    assert zones.attrs["warnings"] == ()


def test_a_guessed_id_column_is_named(saved):
    rows = [
        {"objectid": 3 - n, "comarea_id": 0, "area_numbe": node, "community": name}
        for n, (node, name) in enumerate(NAMES.items())
    ]
    zones = read_zones(saved(geojson(rows)), "areas")
    assert_lisbon(zones, outlined=True)
    assert "areas: took zone ids from 'area_numbe'" in zones.attrs["warnings"][0]


def test_names_serve_as_ids_and_a_crossed_outline_is_mended(saved):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    zones = read_zones(saved(geojson([{"name": "Knot"}, {"name": "Nowhere"}], [bow_tie, None])))
    assert zones.node.tolist() == ["Knot", "Nowhere"]
    assert (zones.geometry[0].is_valid, zones.geometry[0].area, zones.geometry[1]) == (True, 2, None)
    assert zones.attrs["warnings"][0].endswith("gives no position for zone Nowhere.")


FAULTS = {
    "empty": lambda: "",
    "no rows": lambda: "zone_id,name\n",
    "holds no zones": lambda: '{"type": "FeatureCollection", "features": []}',
    "names no projection": lambda: zipped(shapefile_parts() | {"prj": b""}),
    "is unknown": lambda: zipped(shapefile_parts() | {"prj": b"nonsense"}),
    "dbf file": lambda: zipped({"shp": shapefile_parts()["shp"]}),
    "is damaged": lambda: zipped(shapefile_parts() | {"shp": shapefile_parts()["shp"][:150]}),
    "cannot be unpacked": lambda: zipped(shapefile_parts())[:200],
    "several maps": lambda: zipped(shapefile_parts(), ["a", "b"]),
    "not valid JSON": lambda: geojson()[:-20],
    "TopoJSON": lambda: '{"type": "Topology", "objects": {}}',
    "feature 1 is malformed": lambda: geojson().replace("Polygon", "Blob"),
    "no column holds zone ids": lambda: geojson([{"colour": "red"}] * 3),
    "KML": lambda: "<?xml version='1.0'?><kml/>",
    "'138.71' in column 'lat'": lambda: CENTROIDS.replace("38.71", "138.71"),
    "Add one named lon": lambda: CENTROIDS.replace("lon", "other"),
    "neither names nor places": lambda: "zone_id,size\n1,2\n2,3\n",
    "zone 2 is both 'Belém' and 'Graça'": lambda: CENTROIDS.replace("\n9,", "\n2,"),
    "far apart": lambda: CENTROIDS + "2,Belém,39.71,-9.19\n",
    "line 5": lambda: CENTROIDS + "3,Sé, Baixa,38.7,-9.1\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_name_the_file_and_the_cause(saved, message):
    with pytest.raises(InputError, match=f"^my-zones.*{message}"):
        read_zones(saved(FAULTS[message]()), "my-zones")


def test_missing_and_oversized_files(saved, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such zone file"):
        read_zones(tmp_path / "zones.shp")
    monkeypatch.setattr(read, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="the limit for a zone file"):
        read_zones(saved(gzip.compress(b" " * 6000)))


def test_all_of_tlcs_zone_files_agree(real_data):
    shapes = read_zones(real_data / "zones/taxi_zones.zip")
    assert shapes.node.tolist() == [str(number) for number in range(1, 264)]
    assert shapes.set_index("node").loc["132", ["lat", "lon"]].tolist() == pytest.approx(
        [40.647, -73.787], abs=1e-3
    )
    for path in (real_data / "zones").iterdir():
        zones = read_zones(path)
        assert (zones.node.tolist(), zones.attrs["warnings"]) == (shapes.node.tolist(), ())
        assert (zones.label == shapes.label).mean() > 0.98
        if "lookup" not in path.name:
            np.testing.assert_allclose(zones[["lat", "lon"]], shapes[["lat", "lon"]], atol=2e-3)
