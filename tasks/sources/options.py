"""The settings that choose each source's nodes."""

import re
from typing import Literal

from pydantic import field_validator

from graphtide.tasks.common.settings import Settings


def fold_case(ticker: str) -> str:
    """In upper case, unless the case is mixed on purpose, as in BCpC, a preferred share that is not BCPC."""
    return ticker if re.search("[A-Z][a-z]+[A-Z]|[A-Z]{2}[a-z]", ticker) else ticker.upper()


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


class StockOptions(Settings):
    """Which firms become nodes."""

    tickers: tuple[str, ...] = ()
    """Keep only these tickers. By default all are kept."""

    @field_validator("tickers", mode="before")
    @classmethod
    def _split_at_commas(cls, tickers: object) -> object:
        return tickers.split(",") if isinstance(tickers, str) else tickers

    @field_validator("tickers")
    @classmethod
    def _sorted_once(cls, tickers: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted({fold_case(ticker.strip()) for ticker in tickers} - {""}))
