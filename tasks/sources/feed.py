"""Any source's checked data as one time series for each node, for the scan stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from graphtide.tasks.findings.observations import Observations
from graphtide.tasks.sources.spans import DAY, TICKS, YEAR
from graphtide.tasks.sources.time_axis import names_of
from gsp_core.anomalies.signals import Quantity, deviations, standardised_groups
from gsp_core.linalg import Array

_CALENDAR_CYCLES = (DAY, 7 * DAY, YEAR)


@dataclass(frozen=True, eq=False)
class Feed:
    """T samples in order of time, by N nodes.

    Attributes:
        values: As delivered, and NaN where nothing was.
        ticks: The time of each sample, in millionths of a second, or of a step if it is not dated.
        processes: The process of each sample, where the data names its own.
    """

    quantity: Quantity
    values: Array
    nodes: Sequence[str]
    ticks: NDArray[np.int64]
    is_dated: bool
    processes: NDArray[np.intp] | None = None

    @classmethod
    def of(cls, data: Observations, nodes: Sequence[str]) -> Feed:
        is_dated = isinstance(data.samples, pd.DatetimeIndex)
        ticks = _ticks(data.samples, is_dated) if is_dated else _steps(data)
        rows = ticks.argsort(kind="stable")
        values = data.values[np.ix_(rows, pd.Index(data.nodes).get_indexer(nodes))]
        processes = None if data.processes is None else data.processes[rows]
        return cls(data.kind, values, nodes, ticks[rows], is_dated, processes)

    def names(self) -> NDArray[np.str_]:
        """Each sample's ISO time, or its step's number."""
        return names_of(self.ticks, self.is_dated)

    def deviations(
        self,
        *,
        step_seconds: float | None = None,
        periods: Sequence[float] = (),
        calendar: bool = True,
        breaks: Sequence[str] = (),
    ) -> Array:
        """The values on the scale that the scan needs, without the cycles that they show.

        Args:
            step_seconds: The length of a step. By default it is the usual time between samples.
            periods: The cycles to consider, in steps.
            calendar: Whether to consider the day, the week and the year as well.
            breaks: The names of the samples at which the whole feed takes a lasting step.
        """
        distances = np.diff(np.unique(self.ticks)).astype(float)
        seconds = step_seconds or (float(np.median(distances)) / TICKS if len(distances) else 1)
        if calendar and self.is_dated:
            periods = [*periods, *(cycle / seconds for cycle in _CALENDAR_CYCLES)]
        values = self.values
        if self.processes is not None:
            # The check stage has already levelled such a table across its breaks.
            values, breaks = standardised_groups(values, self.processes), ()
        clock = (self.ticks - self.ticks[0]) / TICKS / seconds
        rows = self.ticks.searchsorted(_ticks(pd.Index(breaks), self.is_dated)).tolist()
        return deviations(values, self.quantity, clock, {round(period, 3) for period in periods}, rows)


def _ticks(samples: pd.Index, is_dated: bool) -> NDArray[np.int64]:
    if is_dated:
        return np.array(samples, dtype="datetime64[us]").astype(np.int64)
    return np.rint(np.array(samples, dtype=float) * TICKS).astype(np.int64)


def _steps(data: Observations) -> NDArray[np.int64]:
    """Samples without dates are placed by their numbers, or else by their position in their process."""
    names = pd.Series(data.samples.astype(str))
    numbers = pd.to_numeric(names.str.partition(" of process ")[0], errors="coerce")
    if not (numbers.abs() < np.iinfo(np.int64).max / TICKS).all():
        processes = np.zeros(len(names)) if data.processes is None else data.processes
        numbers = names.groupby(processes).cumcount() + 1
    return _ticks(pd.Index(numbers), is_dated=False)
