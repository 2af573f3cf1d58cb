"""The real data sets of `benchmarks.real_data`, read by the pipeline's own stages."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from graphtide.flows.studies.scoring.truth import Truth, read_flows, read_labels
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import OUTLINES, PLACES, PRICES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.findings.review import repaired, review
from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources import Source, step
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.sources.stocks.options import StockOptions


@dataclass(frozen=True)
class Case:
    """One input. The scores of a `row`'s cases are averaged."""

    row: str
    source: Source
    assembled: Product[DataRecord]
    read_truth: Callable[[set[str]], Truth]


@cache
def _pieces(source: Source, path: Path) -> list[tuple[str, Product]]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return [(file.name, step(source, "ingest")(file, file.name, ReadOptions())) for file in files]


def _period(start: str | None, end: str | None) -> Period:
    return Period(
        start=date.fromisoformat(start) if start else None, end=date.fromisoformat(end) if end else None
    )


def _stocks(
    data: Path,
    row: str,
    name: str,
    start: str | None = None,
    end: str | None = None,
    tickers: Sequence[str] = (),
) -> Case:
    pieces = _pieces("stocks", data / "prices" / name)
    assembled = step("stocks", "assemble")(pieces, _period(start, end), StockOptions(tickers=tuple(tickers)))
    # The check stage leaves out the tickers that lack days, and the baselines must not see them either.
    assembled = repaired(assembled, review(assembled.record, step("stocks", "observe")(assembled)))
    return Case(row, "stocks", assembled, lambda nodes: read_labels(data / "truth" / "sectors.csv", nodes))


def _pickups(
    data: Path,
    row: str,
    name: str,
    trips: str,
    start: str | None = None,
    end: str | None = None,
    zones: Path | None = None,
) -> Case:
    pieces = _pieces("pickups", data / "pickups" / name)
    assembled = step("pickups", "assemble")(pieces, _period(start, end), PickupOptions(zones="all"), zones)
    return Case(
        row,
        "pickups",
        assembled,
        lambda nodes: read_flows(data / "truth" / f"yellow-{trips}-trips.csv", nodes),
    )


def with_defaults(source: Source, path: Path, start: date | None = None, end: date | None = None) -> Product:
    """Prices or pickups, assembled as a run without options does."""
    options = (StockOptions(),) if source == "stocks" else (PickupOptions(), None)
    return step(source, "assemble")(_pieces(source, path), Period(start=start, end=end), *options)


def without_opens(assembled: Product[DataRecord]) -> Product:
    """Prices as they are assembled from files of closing prices alone."""
    prices = PRICES.conform(assembled.frame(PRICES).assign(open=np.nan))
    return replace(assembled, tables={PRICES.name: prices, PLACES.name: assembled.tables[PLACES.name]})


_INDEX = "sp500-2012-2016.parquet"


def main_cases(data: Path) -> Iterator[Case]:
    """The six rows behind the headline figures."""
    yield _stocks(data, "top 43", "top43", "2012-05-18")
    for basket in (data / "prices" / "baskets.txt").read_text().split():
        yield _stocks(data, "baskets", _INDEX, tickers=basket.split(","))
    yield _stocks(data, "S&P 500", _INDEX)
    yield from main_pickups(data)


def main_pickups(data: Path) -> Iterator[Case]:
    yield _pickups(data, "yellow 2019 H1", "yellow-2019-h1-hourly.parquet", "2019-h1")
    yield _pickups(data, "yellow 2019 H2", "yellow-2019-h2-hourly.parquet", "2019-h2")
    yield _pickups(data, "Uber 2015", "uber-2015-manhattan-6h.parquet", "2015-h1")


def further_cases(data: Path) -> Iterator[Case]:
    """Other years, sizes and services."""
    for first in (2000, 2004, 2008):
        yield _stocks(data, "top 43, 2000-11", "top43", f"{first}-01-01", f"{first + 3}-12-31")
    tickers = sorted(_stocks(data, "", _INDEX).assembled.frame(PRICES)["node"].unique())
    generator = np.random.default_rng(2016)
    for _ in range(6):
        yield _stocks(data, "100 tickers", _INDEX, tickers=generator.choice(tickers, 100, False).tolist())
    for year in [*range(2012, 2017)] * 2:
        basket = generator.choice(tickers, 60, False).tolist()
        yield _stocks(data, "60, one year", _INDEX, f"{year}-01-01", f"{year}-12-31", basket)
    for half, month in (("h1", "03"), ("h1", "05"), ("h2", "08"), ("h2", "10")):
        name = f"yellow-2019-{half}-hourly.parquet"
        yield _pickups(
            data, "yellow, one month", name, f"2019-{half}", f"2019-{month}-01", f"2019-{month}-31"
        )
    yield _pickups(data, "yellow Jan 2023", "tlc/yellow_ts_data_2023_01.parquet", "2019-h2")
    yield _pickups(data, "Uber 2014", "uber-2014", "2015-h1", zones=data / "zones" / "taxi_zones.zip")


def grouped_cases(data: Path) -> Iterator[Case]:
    """Pickups in the default 30 nodes: groups of taxi zones, or areas around the hot spots of coordinates."""
    zones = data / "zones" / "taxi_zones.zip"
    for row, name, trips, zone_file in (
        ("yellow 2019 H1", "yellow-2019-h1-hourly.parquet", "2019-h1", zones),
        ("yellow 2019 H2", "yellow-2019-h2-hourly.parquet", "2019-h2", zones),
        ("Uber 2015", "uber-2015-manhattan-6h.parquet", "2015-h1", zones),
        ("Uber 2014", "uber-2014", "2015-h1", None),
    ):
        pieces = _pieces("pickups", data / "pickups" / name)
        assembled = step("pickups", "assemble")(pieces, Period(), PickupOptions(), zone_file)
        yield Case(row, "pickups", assembled, partial(_grouped_flows, data, trips, assembled))


def _grouped_flows(data: Path, trips: str, assembled: Product[DataRecord], nodes: set[str]) -> Truth:
    """The trips between nodes, with each taxi zone in the node whose outline is nearest to its centre."""
    centres = pd.read_csv(data / "zones" / "taxi_zone_centroids.csv")
    outlines = assembled.frame(OUTLINES)
    tree = shapely.STRtree(shapely.from_geojson(outlines["geometry"].to_numpy(dtype=object)))
    nearest = tree.nearest(shapely.points(centres[["lon", "lat"]].to_numpy()))
    node_of = dict(zip(centres["LocationID"], outlines["node"].to_numpy()[nearest], strict=True))
    flows = pd.read_csv(data / "truth" / f"yellow-{trips}-trips.csv")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "flows.parquet")
        flows.assign(source=flows["source"].map(node_of), target=flows["target"].map(node_of)).to_parquet(
            file
        )
        return read_flows(file, nodes)
