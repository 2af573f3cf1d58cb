"""The figures behind two small charts: the volume of data by day, and the trend of recent runs."""

from __future__ import annotations

import contextlib
import json
from typing import Any

import numpy as np
import pandas as pd

from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.workspace import ids_in
from graphtide.tasks.report.text import day, printable
from graphtide.tasks.report.wording import verdict_of

Row = dict[str, Any]

# More days than this are averaged, since they would be far narrower than a pixel.
_MOST_DAYS = 2000
_RUNS_IN_TREND = 30


def days_delivered(volume: pd.DataFrame | None) -> tuple[str, str] | None:
    """The first and the last day that have any data."""
    days = [] if volume is None else volume["date"][volume["volume"] > 0].tolist()
    return (str(min(days)), str(max(days))) if days else None


def volume_to_json(volume: pd.DataFrame | None, findings: list[Row], data: Row) -> Row | None:
    """Days count from 1970. Each mark has its finding's number in the list, and its first and last day.

    `unused` holds the spans before and after the days that the graph used, as the manifest's `data` has them.
    """
    table = pd.DataFrame() if volume is None else volume.dropna()
    if len(table) < 2:
        return None
    daily = table["volume"].groupby(_day_numbers(table["date"])).sum()
    span = -(-len(daily) // _MOST_DAYS)
    marks = []
    for number, finding in enumerate(findings, 1):
        if dates := [finding[end] for end in ("start", "end") if finding.get(end)]:
            with contextlib.suppress(ValueError):  # Plain steps have no place among days.
                days = _day_numbers([str(date)[:10] for date in dates]).tolist()
                start, end = days[0], days[-1]
                # A node that starts late or stops early is marked on that day alone.
                if finding.get("nodes") and start <= daily.index[0]:
                    start = end
                elif finding.get("nodes") and end >= daily.index[-1]:
                    end = start
                marks.append({"number": number, "start": start, "end": end})
    unused = []
    if data.get("first") and data.get("last"):
        first, last = _day_numbers([data["first"][:10], data["last"][:10]]).tolist()
        spans = [(int(daily.index[0]), first), (last, int(daily.index[-1]))]
        unused = [{"start": start, "end": end} for start, end in spans if start < end]
    return {
        "unused": unused,
        "span": span,
        "days": daily.index[::span].tolist(),
        "volumes": daily.groupby(np.arange(len(daily)) // span).mean().round(1).tolist(),
        "marks": marks,
    }


def _day_numbers(dates: pd.Series | list[str]) -> np.ndarray:
    return np.asarray(pd.to_datetime(dates, format="%Y-%m-%d"), dtype="datetime64[D]").astype(int)


def recent_runs(runs: Location | None, manifest: Row) -> list[Row]:
    """This run and those of its source before it in `runs`, oldest first. Unreadable ones are left out."""
    rows = []
    earlier = [name for name in ids_in(runs) if name < manifest["run_id"]] if runs else []
    for name in earlier[1 - _RUNS_IN_TREND :]:
        assert runs
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            other = json.loads(runs.read(f"{name}/manifest.json"))
            if other["source"] == manifest["source"]:
                rows.append(_run(other))
    return [*rows, _run(manifest)] if rows else []


def _run(manifest: Row) -> Row:
    verdict = verdict_of(manifest["reliability"].get("verdict"))
    return {
        "day": day(manifest["created"]),
        "time": printable(manifest["created"][11:16]),
        "verdict": verdict.key,
        "headline": verdict.headline,
        "agreement": _finite(manifest["reliability"].get("agreement")),
        "edges": _finite(manifest["solver"]["recover"].get("edges")),
        "findings": len(manifest.get("findings") or ()),
    }


def _finite(value: object) -> float | None:
    return value if isinstance(value, int | float) and np.isfinite(value) else None
