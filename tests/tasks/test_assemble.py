"""Zone files on their way through the fetch and assemble stages: on disk, in an object store, and shared."""

import io
import uuid

import pyproj
import pytest
import shapefile
import shapely

from graphtide.tasks.assemble import assemble
from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.fetch import Request, fetch
from graphtide.tasks.ingest import ingest
from graphtide.tasks.io.downloads.settings import DownloadSettings
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.pickups import places
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.stage import Context

TRIPS = "pickup_datetime,PULocationID\n" + "".join(
    f"2024-01-0{day} 0{zone}:17:00,{zone}\n" for day in (1, 2) for zone in (1, 2, 3)
)


def projection(code):
    return pyproj.CRS(code).to_wkt("WKT1_ESRI").encode()


def shapefile_parts(names):
    streams = {kind: io.BytesIO() for kind in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams) as writer:
        writer.field("LocationID", "N")
        writer.field("zone", "C")
        for zone, name in enumerate(names, start=1):
            writer.shape(
                shapely.box(5e5 + 1e3 * zone, 45e5, 5e5 + 1e3 * (zone + 1), 45.01e5).__geo_interface__
            )
            writer.record(zone, name)
    return {kind: stream.getvalue() for kind, stream in streams.items()} | {"prj": projection(32618)}


@pytest.fixture(params=["local", "object store", "shared with workers"])
def place(request):
    return request.param


@pytest.fixture
def store():
    location = Location(f"memory://{uuid.uuid4().hex}")
    yield location
    location.remove()


@pytest.fixture
def folder(place, store, tmp_path):
    folder = (store if place == "object store" else Location(tmp_path)) / "map"
    for kind, content in shapefile_parts("abc").items():
        folder.write(f"zones.{kind}", content)
    return folder


@pytest.fixture
def assembled(place, store, tmp_path, write_file):
    share = place == "shared with workers"
    root = (store if share else Location(tmp_path)) / "out"
    context = Context(Workspace(root.url), "pickups", 1)
    paths = (str(write_file("trips.csv", TRIPS)),)

    def run(zone_file):
        request = Request(paths, DownloadSettings(), Period(), None, (), zone_file.url, share)
        fetched = fetch(context, request)
        zones = Location(fetched.zone_file)
        assert zones.is_local == (place == "local")
        pieces = [ingest(context, file, ReadOptions()) for file in fetched.files]
        return assemble(context, pieces, Period(), PickupOptions(zones="all"), zones)

    return run


@pytest.mark.parametrize("name", ["zones.shp", ""], ids=["shp", "folder"])
def test_editing_any_part_of_a_shapefile_renews_the_zones(assembled, folder, name):
    first = assembled(folder / name).frame(PLACES)
    assert list(first.label) == ["a", "b", "c"]
    folder.write("zones.txt", b"no part of the shapefile")
    assert assembled(folder / name).cached

    folder.write("zones.dbf", shapefile_parts("xyz")["dbf"])
    assert list(assembled(folder / name).frame(PLACES).label) == ["x", "y", "z"]

    folder.write("zones.prj", projection(32619))  # The next UTM zone lies 6 degrees to the east.
    assert list(assembled(folder / name).frame(PLACES).lon) == pytest.approx(list(first.lon + 6))

    (folder / "zones.dbf").remove()
    with pytest.raises(InputError, match=r"\.dbf file.* is missing"):
        assembled(folder / name)


@pytest.mark.parametrize("place", ["local"])
def test_zones_that_change_while_they_are_read_are_not_cached(assembled, folder, monkeypatch):
    read_zones = places.read_zones

    def edit_and_read(path, shown):
        folder.write("zones.dbf", shapefile_parts("xyz")["dbf"])
        return read_zones(path, shown)

    with monkeypatch.context() as patch:
        patch.setattr(places, "read_zones", edit_and_read)
        with pytest.raises(TransientError, match="changed while it was read"):
            assembled(folder)
    folder.write("zones.dbf", shapefile_parts("abc")["dbf"])
    assert list(assembled(folder).frame(PLACES).label) == ["a", "b", "c"]


def test_a_folder_must_hold_exactly_one_map(assembled, folder):
    folder.write("other.shp", b"")
    with pytest.raises(InputError, match=r"map holds several maps \(other.shp, zones.shp\)"):
        assembled(folder)
    for name in ("other.shp", "zones.shp"):
        (folder / name).remove()
    with pytest.raises(InputError, match="map is a folder with no shapefile"):
        assembled(folder)
