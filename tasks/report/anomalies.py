"""Anomalies as the pages list them, and the figures behind their charts."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from graphtide.tasks.report.text import moment, printable


@dataclass(frozen=True)
class Anomaly:
    """A row of anomalies.parquet. `row` is its node's in the scene, or None if the graph lacks the node."""

    id: str
    node: str
    kind: str
    start: str
    end: str | None
    score: float
    message: str
    row: int | None
    name: str
    is_new: bool

    @property
    def summary(self) -> str:
        start = moment(self.start)
        when = f"since {start}" if self.end is None else f"from {start} to {moment(self.end)}"
        return f"Anomaly in its {self.kind}, {when}"

    def to_json(self) -> dict[str, Any]:
        return {
            "row": self.row,
            "name": self.name,
            "summary": printable(self.summary),
            "message": printable(self.message),
            "ended": self.end is not None,
        }


def list_anomalies(
    table: pd.DataFrame | None, nodes: pd.DataFrame, new: Collection[str] = ()
) -> list[Anomaly]:
    """The `new` ids first, then those that last, each by falling score. `nodes` are the scene's."""
    if table is None:
        return []
    row_of = {node: row for row, node in enumerate(nodes["node"])}
    anomalies = [
        Anomaly(
            id=found["id"],
            node=found["node"],
            kind=found["kind"],
            start=found["start"],
            end=None if pd.isna(found["end"]) else found["end"],
            score=found["score"],
            message=found["message"],
            row=(row := row_of.get(found["node"])),
            name=printable(found["node"]) if row is None else nodes["name"].iat[row],
            is_new=found["id"] in new,
        )
        for found in table.to_dict("records")
    ]
    return sorted(
        anomalies, key=lambda anomaly: (not anomaly.is_new, anomaly.end is not None, -anomaly.score)
    )


def trace_to_json(anomaly: Anomaly, traces: pd.DataFrame | None) -> dict[str, Any] | None:
    """The node beside its prediction. `onset` and `end` are positions among the points of the trace."""
    if traces is None or len(trace := traces[traces["node"] == anomaly.node]) < 2:
        return None
    times = trace["time"].tolist()
    onset, end = positions_among([anomaly.start, anomaly.end or times[-1]], times)
    columns = ["observed", "predicted", *(["agreement"] if anomaly.kind == "links" else [])]
    return {
        "times": [printable(moment(time)) for time in times],
        "onset": onset,
        "onsetName": printable(moment(anomaly.start)),
        "end": end,
        **{
            column: [
                float(f"{value:.3g}") if np.isfinite(value) else None for value in trace[column].astype(float)
            ]
            for column in columns
        },
    }


def positions_among(times: Sequence[str], axis: Sequence[str]) -> list[float]:
    """Where each of `times` falls on the ascending `axis`: 0.5 is halfway between its first two points."""
    numbers = _as_numbers([*axis, *times])
    return np.interp(numbers[len(axis) :], numbers[: len(axis)], np.arange(len(axis))).round(3).tolist()


def _as_numbers(times: list[str]) -> NDArray[np.float64]:
    """Steps as they are, and ISO times as seconds. Other names count in the order that they come."""
    texts = pd.Series(times, dtype=object)
    if (steps := pd.to_numeric(texts, errors="coerce")).notna().all():
        return steps.to_numpy(dtype=float)
    if (parsed := pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")).notna().all():
        return (parsed - parsed.iloc[0]).dt.total_seconds().to_numpy()
    return pd.factorize(texts)[0].astype(float)
