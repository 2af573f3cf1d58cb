"""Simulated trips in the layout of Uber's 2015 file."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from graphtide.flows.studies.simulate.city import UNKNOWN_ZONES, City, build_city
from graphtide.flows.studies.simulate.planted import Planted, diffusion_filter, named_edges
from graphtide.flows.studies.simulate.writing import check_size, writing

_HEADER = b"Dispatching_base_num,Pickup_date,Affiliated_base_num,locationID\n"
_BASES = pa.array(["B90001", "B90002", "B90003", "B90004"])
# How much of an hour's demand carries into the next, and how much of a shock the whole city shares.
_CARRIED, _CITY_WIDE = 0.5, 0.35
# The standard deviation of the square root of demand, as a share of its usual value.
_SWING = 0.25


def simulate_pickups(
    folder: Path,
    seed: int = 0,
    *,
    months: int = 3,
    nodes: int = 30,
    rate: float = 12.0,
    coupling: float = 0.9,
    draw: int = 0,
) -> Planted:
    """Write a file of trips for each month from January 2015, and the city's zones.geojson.

    Each hour, the input x is what remains of the last hour's demand, a fresh shock in each zone and one
    for the whole city. Demand y = Hx moves the square root of each zone's usual rate for that hour of
    the week, and pickups are Poisson. `rate` is about the mean number of pickups a zone has in an hour.
    `coupling` 0 leaves no trace of the graph. Another `draw` gives other trips over the same graph.
    More months leave the earlier files as they were.
    """
    check_size(seed, nodes, months)
    rng = np.random.default_rng([seed, 0])
    city = build_city(nodes, rng)
    spread = diffusion_filter(city.links, nodes, coupling, rng)
    usual = rate * _weekly_rhythm(city, rng)
    zone_file = folder / "zones.geojson"
    with writing(zone_file) as stream:
        stream.write(city.geojson().encode())

    rng = np.random.default_rng([seed, 1, draw])
    carried = _CARRIED / np.linalg.norm(spread, 2)
    scale = _SWING / np.sqrt(np.mean(spread**2) * nodes + np.mean((_CITY_WIDE * spread.sum(axis=1)) ** 2))
    demand, paths, rows, dirty_rows = np.zeros(nodes), [], 0, 0
    for month in pd.period_range("2015-01", periods=months, freq="M"):
        paths.append(folder / f"simulated-pickups-{month}.csv")
        with writing(paths[-1]) as stream:
            stream.write(_HEADER)
            for day in pd.date_range(month.start_time, periods=month.days_in_month):
                hours = rng.normal(size=(24, nodes)) + _CITY_WIDE * rng.normal(size=(24, 1))
                for hour in range(24):
                    hours[hour] = demand = spread @ (carried * demand + hours[hour])
                counts = rng.poisson(usual[day.weekday()] * np.maximum(1 + scale * hours, 0) ** 2)
                _write_trips(stream, day, counts, city.ids, rng)
                rows += int(counts.sum())
            dirty = _dirty_rows(month, city.ids[0])
            stream.write("".join(dirty).encode())
            dirty_rows += len(dirty)

    names = [str(zone) for zone in city.ids]
    communities = dict(zip(names, city.districts.tolist(), strict=True))
    return Planted(
        tuple(paths), zone_file, named_edges(city.links, names), communities, rows + dirty_rows, dirty_rows
    )


def _weekly_rhythm(city: City, rng: np.random.Generator) -> np.ndarray:
    """Usual demand by weekday, hour and zone, with mean 1. Homes peak in the morning, the centre at night."""
    hour = np.arange(24)[:, None]

    def peak(at: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * (((hour - at + 12) % 24 - 12) / width) ** 2)

    central = np.exp(-np.sum(city.centres**2, axis=1))
    workday = 0.3 + 0.5 * peak(14, 5) + (1.3 - central) * peak(8, 1.5) + (0.4 + central) * peak(18.5, 2.5)
    weekend = 0.3 + 0.8 * peak(16, 5) + (0.3 + central) * peak(23.5, 2.5)
    week = np.array([0.9, 0.95, 1.0, 1.05, 1.15, 1.2, 0.9])[:, None, None] * np.stack(
        [workday] * 5 + [weekend] * 2
    )
    week *= (0.5 + central) * rng.lognormal(sigma=0.2, size=len(central))
    return week / week.mean()


def _write_trips(
    stream: BinaryIO, day: pd.Timestamp, counts: np.ndarray, ids: list[int], rng: np.random.Generator
) -> None:
    hour, zone = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(ids))
    seconds = 3600 * hour + rng.integers(3600, size=len(hour))
    order = np.argsort(seconds, kind="stable")
    bases = _BASES.take(rng.integers(len(_BASES), size=len(hour)))
    times = np.datetime64(day.date(), "s") + seconds[order]
    trips = pa.table([bases, times, bases, np.array(ids)[zone[order]]], names=_HEADER.decode().split(","))
    pyarrow.csv.write_csv(trips, stream, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))


def _dirty_rows(month: pd.Period, zone: int) -> list[str]:
    """The faults of real monthly files: unknown places, no place, no time and a meter's wrong clock."""
    faults: list[tuple[str, int | str]] = [
        *((f"{month}-11 09:30:00", unknown) for unknown in UNKNOWN_ZONES),
        (f"{month}-17 21:05:00", ""),
        ("", zone),
        ("2088-01-24 00:25:00", zone),
    ]
    return [f"{_BASES[0]},{time},,{place}\n" for time, place in faults]
