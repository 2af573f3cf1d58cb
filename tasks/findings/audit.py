"""What every detector reads: the data by day, and the files behind it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.findings.finding import Damage, Finding
from graphtide.tasks.findings.observations import Mask, Observations, Positions
from gsp_core.linalg import Array

# Samples without dates are cut into about this many blocks, which stand for days.
_BLOCKS = 100


@dataclass(frozen=True, eq=False)
class Audit:
    """T samples on D days, at N nodes. Detectors must not change it.

    A "day" is a calendar day that has samples or, where there are no dates, a block of samples.

    Attributes:
        assembled: What the assemble stage knows about the input files.
        values: T x N, with whatever the `known` findings saw twice counted once.
        days: The D dates, or the numbers of the blocks.
        starts: The first sample of each day.
        day_of: The day of each sample.
        kept_days: The days that the policy keeps, given the `known` findings.
        kept_nodes: The nodes that it keeps.
        known: The findings of earlier rounds of detectors.
    """

    data: Observations
    assembled: DataRecord
    values: Array
    days: np.ndarray
    starts: Positions
    day_of: Positions
    kept_days: Mask
    kept_nodes: Mask
    known: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, data: Observations, assembled: DataRecord) -> Self:
        count = len(data.samples)
        if isinstance(data.samples, pd.DatetimeIndex):
            labels = data.samples.to_numpy().astype("datetime64[D]")
        else:
            labels = np.arange(count) // max(1, count // _BLOCKS)
        days, starts, day_of = np.unique(labels, return_index=True, return_inverse=True)
        everything = np.ones(len(days), dtype=bool), np.ones(len(data.nodes), dtype=bool)
        return cls(data, assembled, data.values, days, starts, day_of, *everything)

    @property
    def is_dated(self) -> bool:
        return isinstance(self.data.samples, pd.DatetimeIndex)

    @property
    def has_counts(self) -> bool:
        return self.data.kind == "counts"

    @property
    def unit(self) -> str:
        return "days" if self.is_dated else "samples"

    @cached_property
    def stops(self) -> Positions:
        """The sample after each day's last."""
        return np.append(self.starts[1:], len(self.values))

    @cached_property
    def volume(self) -> Array:
        """D x N: the sum of counts, or the number of other values."""
        return self.by_day(np.nan_to_num(self.values) if self.has_counts else ~np.isnan(self.values))

    @cached_property
    def delivered(self) -> Mask:
        """The days that have any volume."""
        return np.asarray(self.volume.any(axis=1))

    @cached_property
    def open_days(self) -> Mask:
        """The delivered days. Of prices, those on which at least half of the listed tickers traded."""
        if self.data.kind != "prices":
            return self.delivered
        traded = self.volume > 0
        is_listed = np.logical_or.accumulate(traded) & np.logical_or.accumulate(traded[::-1])[::-1]
        return np.asarray(traded.sum(axis=1) >= np.maximum(is_listed.sum(axis=1) / 2, 2))

    @cached_property
    def columns(self) -> dict[str, int]:
        return {node: column for column, node in enumerate(self.data.nodes)}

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
            return sorted(file["path"] for file in self.assembled.inputs if file["rows_used"])
        spans = self.assembled.spans.items()
        return sorted(path for path, (first, last) in spans if first <= end and last >= start)

    def finding(
        self,
        kind: str,
        message: str,
        days: tuple[int, int],
        damage: Damage | None = None,
        files: Sequence[str] = (),
        nodes: Sequence[str] = (),
    ) -> Finding:
        """A finding about these days, first and last.

        By default it names the files that hold them, and the damage is that their values are wrong.
        """
        start, end = map(self.date, days)
        return Finding(
            kind,
            message,
            start,
            end,
            tuple(files or self.files_between(start, end)),
            tuple(nodes),
            damage or Damage(days=range(days[0], days[1] + 1)),
            key="" if self.is_dated else self.first_of(days[0]),
        )


def during(start: object, end: object) -> str:
    return f"on {start}" if start == end else f"from {start} to {end}"


def weekdays(days: np.ndarray) -> np.ndarray:
    """From 0 for Monday to 6 for Sunday."""
    return (days.astype(np.int64) + 3) % 7


def quartiles(values: Array) -> tuple[Array, Array, Array]:
    """The three quartiles of each row, without its NaN. It is many times faster than np.nanquantile."""
    ordered, last = np.sort(values, axis=1), np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    rows = np.arange(len(values))
    median = (ordered[rows, last // 2] + ordered[rows, (last + 1) // 2]) / 2
    return ordered[rows, last // 4], median, ordered[rows, last - last // 4]
