"""The wording, settings and defaults of the series source."""

from graphtide.tasks.common.wording import Wording
from graphtide.tasks.sources.series.options import SeriesOptions
from graphtide.tasks.sources.series.records import SeriesData, SeriesFile
from graphtide.tasks.sources.spec import PlacesFile, SourceSpec

SPEC = SourceSpec(
    summary=(
        "Find the direct links among any time series, and which series leads, from a wide or a long table."
    ),
    wording=Wording(
        title="Which series move together",
        edge_meaning="An edge joins two nodes whose values move together, directly or through other nodes.",
        direct_title="Which series are directly linked",
        volume="Values delivered",
    ),
    options=SeriesOptions,
    read_settings=("layout", "columns", "ignore_columns", "missing", "counters", "hold"),
    places_file=PlacesFile(
        "positions", "no such file. Give --positions a table of node, lat and lon, GeoJSON or a shapefile."
    ),
    file_record=SeriesFile,
    data_record=SeriesData,
)
