"""The wording, settings and defaults of the pickups source."""

from graphtide.tasks.common.wording import Wording
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.sources.pickups.records import PickupData, PickupFile
from graphtide.tasks.sources.spec import PlacesFile, SourceSpec

SPEC = SourceSpec(
    summary=(
        "Find the zones of a city whose demand rises and falls together, from trips or counts of pickups."
    ),
    wording=Wording(
        noun="zone",
        values="pickups",
        title="Where pickups rise and fall together",
        edge_meaning=(
            "An edge joins two zones whose pickups rise and fall together. It is not a count of trips."
        ),
        volume="Pickups",
        no_map="The data does not say where the zones are. Run with `--zone-file` to get one.",
        density="It is drawn from the pickups themselves, so busy streets are dark and water is blank.",
    ),
    options=PickupOptions,
    window_settings=("input_hours", "output_hours"),
    node_settings=("zones", "zone_file"),
    places_file=PlacesFile(
        "zone_file",
        "no such zone file. Give --zone-file a shapefile (zip, .shp or folder), GeoJSON or a CSV of "
        "centroids.",
    ),
    regroups_nodes=True,
    backfill_days=(90, 30),  # There is a sample an hour, and the seasons change demand within a year.
    file_record=PickupFile,
    data_record=PickupData,
)
