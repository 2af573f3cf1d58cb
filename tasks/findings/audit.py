"""What the rules share: the data by day, the files behind it, and what has been left out so far."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from graphtide.tasks.common.words import listed
from graphtide.tasks.findings.finding import Action, Finding, Kind
from graphtide.tasks.findings.observations import Mask, Observations
from gsp_core.linalg import Array

# Samples without dates are cut into about this many blocks, which stand for days.
_BLOCKS = 100


class Audit:
    """The rules read this, and narrow `kept_days` and `kept_nodes`.

    A "day" is a calendar day that has samples or, where there are no dates, a block of samples.
    `used_days` are those that assembling kept; the others still count as evidence.
    """

    def __init__(self, data: Observations, assembled: Mapping[str, Any]) -> None:
        self.data, self.values = data, data.values
        self.inputs: list[dict[str, Any]] = assembled.get("inputs", [])
        self.spans: dict[str, list[str]] = assembled.get("spans", {})
        self.repeats: dict[str, list[str]] = assembled.get("repeats", {})
        self.empty_files: list[str] = assembled.get("empty_files", [])
        self.is_dated = isinstance(data.samples, pd.DatetimeIndex)
        count = len(data.samples)
        if self.is_dated:
            labels = data.samples.to_numpy().astype("datetime64[D]")
        else:
            labels = np.arange(count) // max(1, count // _BLOCKS)
        # `days` are dates or the numbers of blocks, and `starts` their first samples.
        self.days, self.starts, self.day_of = np.unique(labels, return_index=True, return_inverse=True)
        self.stops = np.append(self.starts[1:], count)
        self.volume = self.count_volume()
        self.used = data.used or (np.ones(count, dtype=bool), np.ones(len(data.nodes), dtype=bool))
        self.used_days = self.used[0][self.starts]
        self.kept_days, self.kept_nodes = np.ones(len(self.days), dtype=bool), self.used[1].copy()
        self.left_out: dict[str, str] = {}

    @property
    def has_counts(self) -> bool:
        return self.data.kind == "counts"

    @property
    def unit(self) -> str:
        return "days" if self.is_dated else "samples"

    @property
    def delivered(self) -> Mask:
        """The days that have any volume."""
        return np.asarray(self.volume.any(axis=1))

    def count_volume(self) -> Array:
        """Days by nodes."""
        return self.by_day(np.nan_to_num(self.values) if self.has_counts else ~np.isnan(self.values))

    def by_day(self, values: np.ndarray) -> Array:
        return np.add.reduceat(values, self.starts, dtype=np.int32 if values.dtype == bool else float)

    def date(self, day: int) -> str | None:
        return str(self.days[day]) if self.is_dated else None

    def first_of(self, day: int) -> str:
        return self.date(day) or f"sample {self.data.samples[self.starts[day]]}"

    def last_of(self, day: int) -> str:
        return self.date(day) or f"sample {self.data.samples[self.stops[day] - 1]}"

    def when(self, first: int, last: int) -> str:
        return during(self.first_of(first), self.last_of(last))

    def files_between(self, start: str | None, end: str | None) -> list[str]:
        """The files whose own first and last day overlap these; without dates, all that were used."""
        if start is None or end is None:
            return sorted(file["path"] for file in self.inputs if file["rows_used"])
        return sorted(path for path, (first, last) in self.spans.items() if first <= end and last >= start)

    def finding(
        self,
        kind: Kind,
        text: str,
        days: tuple[int, int],
        action: Action,
        files: Sequence[str] = (),
        nodes: Sequence[str] = (),
    ) -> Finding:
        """A finding about these days, first and last. By default it names the files that hold them."""
        start, end = map(self.date, days)
        files = files or self.files_between(start, end)
        return Finding(kind, text + see(files), start, end, tuple(files), tuple(nodes), action)


def during(start: object, end: object) -> str:
    return f"on {start}" if start == end else f"from {start} to {end}"


def see(files: Sequence[str]) -> str:
    return f" Check {listed(files, 3)}." if files else ""


def weekdays(days: np.ndarray) -> np.ndarray:
    """From 0 for Monday to 6 for Sunday."""
    return (days.astype(np.int64) + 3) % 7
