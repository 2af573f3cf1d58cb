import numpy as np
import pytest
import shapely

from graphtide.tasks.common.schemas import OUTLINES
from graphtide.tasks.io.zones.outlines import locate, merge_outlines, outline_table
from graphtide.tasks.io.zones.table import zone_table

RING = shapely.box(8.0, 50.0, 8.1, 50.1) - shapely.box(8.04, 50.04, 8.06, 50.06)
ZONES = zone_table(
    [("1", "Ring", 50.05, 8.05, RING), ("2", "East", 50.05, 8.15, shapely.box(8.1, 50.0, 8.2, 50.1))]
)


@pytest.mark.parametrize(
    ("lat", "lon", "node"),
    [
        (50.01, 8.01, "1"),
        (50.01, 8.1001, "2"),
        (50.01, 8.1, "1"),
        (50.05, 8.05, None),
        (50.01, 8.201, "2"),
        (50.01, 8.21, None),
        (0, 0, None),
        (np.nan, 8.01, None),
    ],
)
def test_points_in_outlines(lat, lon, node):
    assert locate([lat], [lon], ZONES).tolist() == [node]


def test_points_near_centroids_and_zones_without_places():
    centroids = ZONES.assign(geometry=None)
    assert locate([50.0, 50.0, 51.0], [8.09, 8.11, 8.1], centroids).tolist() == ["1", "2", None]
    assert locate([50.0], [8.0], centroids.assign(lat=np.nan)).tolist() == [None]
    assert len(locate([], [], ZONES)) == 0


def test_merging_closes_slivers_and_keeps_real_holes():
    merged = merge_outlines([RING, None, shapely.box(8.10001, 50.0, 8.2, 50.1)])
    assert (merged.geom_type, len(merged.interiors)) == ("Polygon", 1)
    assert merged.area == pytest.approx(0.02 - 0.0004)
    assert merge_outlines([None]) is None


def test_outlines_are_simplified_geojson_with_the_standard_winding():
    disc = shapely.Point(8.3, 50).buffer(0.05, quad_segs=2000)
    speck = shapely.box(8.5, 50, 8.500001, 50.000001)
    table = outline_table(
        zone_table((str(n), "", 0, 0, shape) for n, shape in enumerate([RING, disc, speck, None]))
    )
    ring, simple, _ = shapely.from_geojson(table.geometry.tolist())
    assert table.node.tolist() == ["0", "1", "2"]
    assert (ring.equals(RING), ring.exterior.is_ccw, ring.interiors[0].is_ccw) == (True, True, False)
    assert len(simple.exterior.coords) < 100
    assert simple.area == pytest.approx(disc.area, rel=0.01)
    assert OUTLINES.conform(outline_table(ZONES.assign(geometry=None))).num_rows == 0
