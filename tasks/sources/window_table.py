"""What the sources' window stages share: sorting days into processes, and the table they return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.records import WindowRecord
from graphtide.tasks.common.schemas import SAMPLES, WINDOW_NODES, WINDOW_VALUES
from graphtide.tasks.common.words import listed
from graphtide.tasks.sources.window_settings import WEEKDAYS, ProcessSettings, WindowSettings
from gsp_core.linalg import Array
from gsp_core.methods.options import Profile
from gsp_core.prepare.cleaning import varies
from gsp_core.prepare.moments import FEWEST_SAMPLES

Mask = NDArray[np.bool_]

USE_SERIES = "For readings over time, use `graphtide series` on a table of time, node and value."
# Below this many weeks there are too few of them to resample, and days take their place.
_FEWEST_WEEKS = 20


@dataclass(frozen=True, eq=False)
class Window:
    """Samples in time order: their names and blocks, and P x N inputs and outputs."""

    samples: NDArray[np.str_]
    blocks: NDArray[np.str_]
    inputs: Array
    outputs: Array

    def rows(self, keep: Mask) -> "Window":
        return Window(self.samples[keep], self.blocks[keep], self.inputs[keep], self.outputs[keep])


def blocks_of(times: pd.DatetimeIndex) -> NDArray[np.str_]:
    """The date of each time's Monday, or of the time itself where there are few weeks."""
    days = times.normalize()
    mondays = days - pd.to_timedelta(days.day_of_week, unit="D")
    return np.array((mondays if mondays.nunique() >= _FEWEST_WEEKS else days).strftime("%Y-%m-%d"), dtype=str)


def by_calendar(times: pd.DatetimeIndex, processes: Mapping[str, ProcessSettings]) -> dict[str, Mask]:
    """Which of the times each process holds."""
    return {
        name: times.day_of_week.isin([WEEKDAYS.index(day) for day in process.days])
        & times.month.isin(process.months)
        for name, process in processes.items()
    }


def unmatched(settings: WindowSettings, windows: Mapping[str, Window]) -> list[str]:
    """A warning for each of the user's processes that has no samples."""
    return [
        f"Process {name!r} matches no day."
        for name in settings.processes or ()
        if not len(windows[name].samples)
    ]


def windows_product(
    windows: Mapping[str, Window],
    nodes: Sequence[str],
    *,
    description: str,
    profile: Profile,
    left_out: Mapping[str, str] | None = None,
    warnings: Sequence[str] = (),
) -> Product[WindowRecord]:
    """Leave out the processes and nodes that say nothing, and lay out the rest. `nodes` are sorted."""
    notes, left_out = list(warnings), dict(left_out or {})
    kept = {}
    for name, window in sorted(windows.items()):
        if len(window.samples) < FEWEST_SAMPLES:
            if len(window.samples):
                notes.append(f"Process {name!r} is left out: it has fewer than {FEWEST_SAMPLES} samples.")
        else:
            kept[name] = window
    if not kept:
        most = max((len(window.samples) for window in windows.values()), default=0)
        raise InputError(
            f"Too little data: a process needs at least {FEWEST_SAMPLES} samples, and the largest has "
            f"{most}. Give more files, widen --start and --end, or check the [windows] settings."
        )
    live = np.any([varies(window.outputs) for window in kept.values()], axis=0)
    left_out |= {
        node: "its output never varies" for node, alive in zip(nodes, live, strict=True) if not alive
    }
    if left_out:
        notes.append(f"Left out of the graph: {_listed(left_out)}.")
    require_nodes(int(live.sum()), left_out)
    for name, window in list(kept.items()):
        if not live.all():
            kept[name] = window = replace(
                window, inputs=window.inputs[:, live], outputs=window.outputs[:, live]
            )
        if not (varies(window.inputs).any() and varies(window.outputs).any()):
            notes.append(f"Process {name!r} is left out: its inputs or its outputs never vary.")
            del kept[name]
    if not kept:
        raise InputError(
            "The inputs never vary, so no filter can be identified. Check the input column or window. "
            + USE_SERIES
        )
    names = [node for node, alive in zip(nodes, live, strict=True) if alive]
    record = WindowRecord(
        processes={name: len(window.samples) for name, window in kept.items()},
        nodes=len(names),
        description=description,
        left_out=dict(sorted(left_out.items())),
        profile=profile,
    )
    return Product.of(_tables(kept, names), record, notes)


def require_nodes(count: int, left_out: Mapping[str, str]) -> None:
    if count < 2:
        cause = f" Left out: {_listed(left_out)}." if left_out else ""
        raise InputError(
            f"A graph needs at least 2 nodes whose signals vary, and there {'is 1' if count else 'are none'}."
            f"{cause} Give more nodes or a longer period."
        )


def _listed(left_out: Mapping[str, str]) -> str:
    parts = []
    for reason in sorted(set(left_out.values())):
        names = sorted(node for node, cause in left_out.items() if cause == reason)
        parts.append(f"{listed(names)} ({reason})")
    return "; ".join(parts)


def _tables(windows: Mapping[str, Window], nodes: Sequence[str]) -> dict[TableSpec, pa.Table]:
    """An input that equals the output before it, as in a time series, is stored once."""
    repeats = [
        np.append(False, (window.inputs[1:] == window.outputs[:-1]).all(axis=1))
        for window in windows.values()
    ]
    rows = np.cumsum(2 - np.concatenate(repeats)) - 1
    values = np.empty((rows[-1] + 1, len(nodes)))
    samples = []
    for (name, window), own in zip(
        windows.items(), np.split(rows, np.cumsum([*map(len, repeats)])), strict=False
    ):
        values[own - 1], values[own] = window.inputs, window.outputs
        names = {"sample": window.samples.tolist(), "block": window.blocks.tolist()}
        samples.append(pa.table({"process": pa.repeat(name, len(own)), **names, "row": own}))
    return {
        SAMPLES: pa.concat_tables(samples),
        WINDOW_NODES: pa.table({"node": nodes}),
        WINDOW_VALUES: pa.table({"value": values.ravel()}),
    }
