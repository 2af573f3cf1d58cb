"""A user's own inputs and outputs. They are used as given, unless the inputs are shifted outputs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import WindowRecord
from graphtide.tasks.common.schemas import SIGNALS
from graphtide.tasks.common.words import counted, natural
from graphtide.tasks.sources.lagged import Timeline, lagged_product
from graphtide.tasks.sources.signals.ingest import sample_dates
from graphtide.tasks.sources.signals.misreads import is_one_series, without_drift_and_cycles
from graphtide.tasks.sources.spans import Span
from graphtide.tasks.sources.time_axis import place, usual_step
from graphtide.tasks.sources.window_settings import WindowSettings
from graphtide.tasks.sources.window_table import USE_SERIES, Window, windows_product
from gsp_core.choices import Method
from gsp_core.methods.options import Profile
from gsp_core.prepare.gaps import fill_missing
from gsp_core.prepare.pairing import InputOutputLag, find_input_output_lag

# Fourth powers of the values must fit a float, since the solvers square covariances.
_LARGEST, _SMALLEST = 1e60, 1e-60


def window(assembled: Product[DataRecord], windows: WindowSettings, method: Method) -> Product[WindowRecord]:
    """Arrange the table by process. Samples of the same name form one block across processes."""
    if chosen := sorted(windows.model_dump(exclude_none=True)):
        raise InputError(
            f"windows.{chosen[0]} does not apply to signals, whose table names its own processes, inputs and "
            "outputs. Remove it."
        )
    signals = assembled.frame(SIGNALS)
    for column in ("input", "output"):
        largest = signals[column].abs().max()
        if largest > _LARGEST or 0 < largest < _SMALLEST:
            raise InputError(
                f"The largest {column} is {largest:.3g}, too extreme to compute with. Rescale it."
            )
    nodes = sorted(signals["node"].unique())
    raw = _by_process(signals, nodes)
    cuts = {name: _filled(one) for name, one in raw.items()}
    missing = sum(int(np.isnan(one.outputs).sum()) for one in raw.values())
    warnings = [
        f"{missing:,} missing values were imputed from the node's own and the other nodes' values."
    ] * (missing > 0)
    stretches = _stretches(raw)
    alignment = find_input_output_lag([(one.inputs, one.outputs) for one in map(_filled, stretches)])
    if method == "paper":
        warnings += [
            f"{_shift_in_words(alignment)}, so the graph may mean nothing. {USE_SERIES}"
        ] * alignment.is_shift
    elif is_one_series(cuts, alignment):
        note = f"{_shift_in_words(alignment)}, so the outputs alone were read, as time series. {USE_SERIES}"
        outputs = np.concatenate([one.outputs for one in stretches])
        return lagged_product(outputs, nodes, _timeline(stretches), warnings=[note])
    else:
        cuts, notes = without_drift_and_cycles(cuts)
        warnings += notes
    description = "The table's own processes, inputs and outputs."
    return windows_product(cuts, nodes, description=description, profile=Profile(), warnings=warnings)


def _by_process(signals: pd.DataFrame, nodes: list[str]) -> dict[str, Window]:
    """With NaN where a sample lacks a node. A block is a sample's place among those of all processes."""
    order = {name: place for place, name in enumerate(sorted(signals["sample"].unique(), key=natural))}
    windows = {}
    for process, rows in signals.groupby("process"):
        samples = sorted(rows["sample"].unique(), key=order.__getitem__)
        values = np.full((2, len(samples), len(nodes)), np.nan)
        at = pd.Index(samples).get_indexer(rows["sample"]), pd.Index(nodes).get_indexer(rows["node"])
        values[0][at], values[1][at] = rows["input"], rows["output"]
        blocks = np.char.zfill(np.array([order[name] for name in samples]).astype(str), len(str(len(order))))
        windows[str(process)] = Window(np.array(samples, dtype=str), blocks, *values)
    return windows


def _filled(window: Window) -> Window:
    return replace(window, inputs=fill_missing(window.inputs), outputs=fill_missing(window.outputs))


def _stretches(windows: Mapping[str, Window]) -> list[Window]:
    """Processes that share out the samples are one stretch of time. Otherwise each is one by itself."""
    fields = [
        np.concatenate(parts) for parts in zip(*(vars(one).values() for one in windows.values()), strict=True)
    ]
    joined = Window(*fields)
    if len(set(joined.samples)) < len(joined.samples):
        return [replace(one, samples=np.char.add(f"{name} ", one.samples)) for name, one in windows.items()]
    return [Window(*(field[joined.blocks.argsort()] for field in fields))]


def _timeline(stretches: list[Window]) -> Timeline:
    """By the samples' names if those are times, or else by their order, with a gap between stretches."""
    names = np.concatenate([one.samples for one in stretches])
    if sample_dates(pd.Series(names)) is not None:
        times = pd.to_datetime(names, format="ISO8601", errors="coerce", utc=True)
        ticks = times.tz_localize(None).to_numpy().astype("datetime64[us]").astype(np.int64)
        if not times.hasnans and (np.diff(ticks) > 0).all() and (step := usual_step([ticks], is_dated=True)):
            axis = place(ticks, step, is_native=True)
            if len(axis.steps) == len(names):
                return Timeline.of(names, axis.steps, axis.ticks, step, skips_weekends=axis.skips_weekends)
    breaks = np.repeat(np.arange(len(stretches)), [len(one.samples) for one in stretches])
    steps = np.arange(len(names)) + breaks
    return Timeline(names, steps, np.arange(float(len(names))), Span(1, "steps"))


def _shift_in_words(alignment: InputOutputLag) -> str:
    side = "before" if alignment.lag > 0 else "after"
    return f"The inputs follow the outputs of {counted(abs(alignment.lag), 'sample')} {side}"
