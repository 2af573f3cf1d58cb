"""The settings of the pickups source."""

from typing import Literal

from pydantic import field_validator

from graphtide.tasks.common.settings import Settings


class PickupOptions(Settings):
    """How pickups become nodes."""

    zones: int | Literal["all"] = 30
    """Group places into this many zones by proximity (the paper has 30); `all` keeps the data's own."""

    zone_file: str | None = None
    """Where the zones are: a shapefile (zip, .shp or folder), GeoJSON, or a CSV of centroids."""

    @field_validator("zones", mode="before")
    @classmethod
    def _count_or_all(cls, zones: object) -> object:
        text = str(zones).strip().lower()
        if text == "all":
            return text
        if not text.isdecimal() or int(text) < 3:
            raise ValueError("give a whole number of at least 3, or `all`")
        return int(text)
