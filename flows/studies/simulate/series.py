"""Simulated flow meters in a network of water mains, as a wide table with a file of positions."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from graphtide.flows.studies.simulate.planted import Fault, Planted, named_edges
from graphtide.flows.studies.simulate.writing import check_size, writing

_DISTRICTS = ("north", "east", "south", "west")
_STEPS_A_DAY = 48
# How much of its own disturbance a meter keeps for one step, and the longest delay along a main, in steps.
_MEMORY, _LONGEST_LAG = 0.7, 3
# The share of a disturbance that arrives within the same step, as a wave of pressure does.
_AT_ONCE = 0.35
# The disturbances' size as a share of the flow, and the share of readings that are lost.
_NOISE, _LOST = 0.08, 0.005
# The fault begins at this share of the record. It is small beside the daily cycle, which doubles the flow.
_FAULT_ONSET, _FAULT_EXCESS = 0.85, 0.1
# The centre is in the open sea, so that the map is not taken for a real town's. A main is about 500 m long.
_CENTRE, _MAIN = np.array([-35.0, -20.0]), 0.005


def simulate_series(
    folder: Path,
    seed: int = 0,
    *,
    months: int = 4,
    nodes: int = 24,
    coupling: float = 0.6,
    draw: int = 0,
    faulty: bool = False,
) -> Planted:
    """Write half-hourly flows from January 2024, and the meters' positions.

    The mains form a tree. Most of a disturbance reaches the next meter one to three steps later, scaled by
    `coupling`; 0 leaves no trace of the network. On top lie daily and weekly cycles that differ by meter,
    noise that grows with the flow, and lost readings. Another `draw` gives other flows over the same network.
    If `faulty`, one meter goes out of calibration near the end.
    """
    check_size(seed, nodes, months)
    rng = np.random.default_rng([seed, 4])
    districts = np.array_split(np.arange(nodes), min(len(_DISTRICTS), nodes // 2))
    names = [f"{_DISTRICTS[d]}-{rank + 1}" for d, own in enumerate(districts) for rank in range(len(own))]
    feeds, places = _mains(districts, rng)
    lags = {meter: int(rng.integers(1, _LONGEST_LAG + 1)) for meter in feeds}
    usual_flow, peak_hour, weekend = (
        rng.lognormal(3, 0.6, nodes),
        rng.normal(8, 1.5, nodes),
        rng.normal(0, 0.15, nodes),
    )

    start = pd.Timestamp("2024-01-01")
    times = pd.date_range(start, start + pd.DateOffset(months=months), freq="30min", inclusive="left")
    shocks, losses = np.random.default_rng([seed, 5, draw]).spawn(2)
    levels = lfilter(
        [np.sqrt(1 - _MEMORY**2)], [1, -_MEMORY], shocks.normal(size=(len(times), nodes)), axis=0
    )
    for meter, feed in feeds.items():
        levels[:, meter] *= np.sqrt(1 - coupling**2)
        response = np.zeros(lags[meter] + 1)
        response[[0, -1]] = _AT_ONCE, 1 - _AT_ONCE
        levels[:, meter] += coupling * lfilter(response, [1], levels[:, feed])
    angle = 2 * np.pi * (np.arange(len(times))[:, None] / _STEPS_A_DAY - peak_hour / 24)
    rhythm = 0.4 * np.cos(angle) + 0.25 * np.cos(2 * angle) + np.outer(times.day_of_week >= 5, weekend)
    flows = usual_flow * np.exp(rhythm + _NOISE * levels)
    fault, onset = None, int(_FAULT_ONSET * len(times))
    if faulty:
        fault = Fault(names[1], times[onset].isoformat(timespec="minutes"), _FAULT_EXCESS)
        flows[onset:, 1] *= 1 + _FAULT_EXCESS
    flows[losses.random(flows.shape) < _LOST] = np.nan

    path, positions = folder / "meters.csv", folder / "positions.csv"
    with writing(path) as stream:
        stream.write(pd.DataFrame(flows, times.rename("time"), names).round(3).to_csv().encode())
    with writing(positions) as stream:
        table = pd.DataFrame(_CENTRE + _MAIN * places, pd.Index(names, name="node"), ["lat", "lon"])
        stream.write(table.round(6).to_csv().encode())
    return Planted(
        (path,),
        positions,
        named_edges(feeds.items(), names),
        {names[meter]: district for district, own in enumerate(districts) for meter in own},
        len(times),
        0,
        {(names[feed], names[meter]): lags[meter] for meter, feed in feeds.items()},
        fault,
    )


def _mains(districts: list[np.ndarray], rng: np.random.Generator) -> tuple[dict[int, int], np.ndarray]:
    """Each meter's feed, which comes before it, and all places. The first meter feeds the other districts."""
    feeds, places = {}, np.zeros((sum(map(len, districts)), 2))
    for district, own in enumerate(districts):
        bearing = 2 * np.pi * district / len(districts)
        for rank, meter in enumerate(own.tolist()):
            # Within a district the mains fork in two at each meter, and fan out from the centre.
            depth = (rank + 1).bit_length() - 1
            across = (rank + 1.5 - 2**depth) / 2**depth - 0.5
            angle = bearing + 1.3 * across + rng.normal(0, 0.04)
            places[meter] = (1 + depth) * np.array([np.cos(angle), np.sin(angle)])
            if meter:
                feeds[meter] = int(own[(rank - 1) // 2]) if rank else 0
    return feeds, places
