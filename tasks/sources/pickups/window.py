"""Counts of pickups as inputs and outputs."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import WindowRecord
from graphtide.tasks.common.schemas import COUNTS
from graphtide.tasks.sources.pickups.records import PickupData
from graphtide.tasks.sources.window_settings import WEEKDAYS, ProcessSettings, WindowSettings
from graphtide.tasks.sources.window_table import (
    Mask,
    Window,
    blocks_of,
    by_calendar,
    require_nodes,
    unmatched,
    windows_product,
)
from gsp_core.choices import Method
from gsp_core.linalg import Array
from gsp_core.methods.options import Profile
from gsp_core.prepare.cleaning import normal_scores, without_group_means, without_scaled_cycle, without_trend

_PAPER_INPUT, _PAPER_OUTPUT = (6, 11), (15, 20)
_DAY_TYPES = {"weekday": ProcessSettings(days=WEEKDAYS[:5]), "weekend": ProcessSettings(days=WEEKDAYS[5:])}
_BAND_HOURS = 6
# Whole weeks, so that the weekly cycle cancels, and short enough to follow a season or a growing service.
_TREND_DAYS = 28
# A zone with pickups in fewer bins than this correlates with others by accident alone.
_FEWEST_ACTIVE_BINS = 10
# Demand varies smoothly over a map, so fewer templates describe it than describe a market.
_PROFILE = Profile(measured=True, breadth=1.5)
# Poisson noise fades as 1 / count. A zone with this mean count in a bin gets half the weight of a busy one.
_EVEN_COUNT = 0.5
# A zone's edges are estimated from all its pickups, so with this many they get half their weight. Chosen on
# thinned counts and single months (benchmarks/pickups.py).
_EVEN_TOTAL = 300
# Demand is autocorrelated and Poisson noise is not, so each hour is smoothed with the two beside it.
_SMOOTHING = 0.15
_HOUR = pd.Timedelta(hours=1)


def window(assembled: Product[PickupData], windows: WindowSettings, method: Method) -> Product[WindowRecord]:
    """Cut counts into samples: each bin under `auto`, or each day where windows are set."""
    counts = assembled.frame(COUNTS).pivot(index="time", columns="node", values="pickups")
    counts = counts.sort_index()[sorted(counts.columns)].fillna(0.0)
    active = (counts > 0).sum() >= min(_FEWEST_ACTIVE_BINS, max(1, len(counts) // 10))
    left_out = dict.fromkeys(counts.columns[~active], "no or nearly no pickups")
    require_nodes(int(active.sum()), left_out)
    counts, bin_hours = counts.loc[:, active], float(assembled.record.bin_hours)
    breaks = pd.DatetimeIndex(assembled.record.breaks)
    warnings: list[str] = []
    if method == "auto" and windows.input_hours is None:
        cut, times, description = _by_bin(counts, bin_hours, breaks)
        processes = by_calendar(times, windows.processes) if windows.processes else _bands(times, bin_hours)
    else:
        asked = windows.input_hours or _PAPER_INPUT, windows.output_hours or _PAPER_OUTPUT
        cut, times, description = _by_day(counts, bin_hours, asked, warnings, breaks, clean=method == "auto")
        processes = by_calendar(times, windows.processes or _DAY_TYPES)
    cuts = {name: cut.rows(rows) for name, rows in processes.items()}
    product = windows_product(
        cuts,
        list(counts.columns),
        description=description,
        profile=_PROFILE,
        left_out=left_out,
        warnings=warnings + unmatched(windows, cuts),
    )
    means = counts.drop(columns=list(product.record.left_out), errors="ignore").mean().to_numpy()
    totals = means * len(counts)
    weights, precision = means / (means + _EVEN_COUNT), totals / (totals + _EVEN_TOTAL)
    profile = replace(
        _PROFILE,
        weights=tuple((weights / weights.max()).tolist()),
        precision=tuple((precision / precision.max()).tolist()),
    )
    return replace(product, record=replace(product.record, profile=profile))


def _by_bin(
    counts: pd.DataFrame, bin_hours: float, breaks: pd.DatetimeIndex
) -> tuple[Window, pd.DatetimeIndex, str]:
    """Every bin is an output, and the bin one band earlier its input, unless a step lies between them."""
    times = pd.DatetimeIndex(counts.index)
    values = _clean(counts.to_numpy(), times, breaks)
    beside = [times.get_indexer(times + side * _HOUR) for side in (-1, 1)]
    values = values + _SMOOTHING * sum(values[rows] * (rows >= 0)[:, None] for rows in beside)
    lag = max(1, round(_BAND_HOURS / bin_hours)) * bin_hours
    earlier = times.get_indexer(times - lag * _HOUR)
    sides = breaks.searchsorted(times, "right")
    rows = (earlier >= 0) & (sides[earlier] == sides)
    times = times[rows]
    names = np.array(times.strftime("%Y-%m-%d %H:%M"), dtype=str)
    description = (
        f"The output is each {bin_hours:g}-hour count, without its weekly cycle and trend, and the input is "
        f"the count {lag:g} hours before."
    )
    return Window(names, blocks_of(times), values[earlier[rows]], values[rows]), times, description


def _bands(times: pd.DatetimeIndex, bin_hours: float) -> dict[str, Mask]:
    day_types = by_calendar(times, _DAY_TYPES)
    # Under a week, the bands of a day would have too few samples each.
    if bin_hours > _BAND_HOURS or times.normalize().nunique() < 7:
        return day_types
    return {
        f"{name} {start:02d}-{start + _BAND_HOURS:02d}": rows & (times.hour // _BAND_HOURS == band)
        for name, rows in day_types.items()
        for band, start in enumerate(range(0, 24, _BAND_HOURS))
    }


def _by_day(
    counts: pd.DataFrame,
    bin_hours: float,
    asked: tuple[tuple[int, int], tuple[int, int]],
    warnings: list[str],
    breaks: pd.DatetimeIndex,
    *,
    clean: bool,
) -> tuple[Window, pd.DatetimeIndex, str]:
    """Every day with both windows whole is a sample."""
    times = pd.DatetimeIndex(counts.index)
    offset = (times[0] - times[0].normalize()) / _HOUR % bin_hours
    spans = [(start, end if end > start else end + 24) for start, end in asked]
    if spans[1][0] < spans[0][0]:
        spans[1] = spans[1][0] + 24, spans[1][1] + 24
    bins = [_snap(span, bin_hours, offset) for span in spans]
    if 24 % bin_hours or bins[0] == bins[1]:
        raise InputError(
            f"The counts come in {bin_hours:g}-hour bins, which cannot tell the input window "
            f"({_clock(*spans[0])}) from the output window ({_clock(*spans[1])}). Give finer counts, or use "
            "--method auto without input_hours and output_hours."
        )
    used = [_clock(starts[0], starts[-1] + bin_hours) for starts in bins]
    if used != [_clock(*span) for span in spans]:
        warnings.append(
            f"The windows {_clock(*spans[0])} and {_clock(*spans[1])} snap to the {bin_hours:g}-hour bins: "
            f"{used[0]} in, {used[1]} out."
        )
    days = times.normalize().unique()
    inputs, outputs = (
        np.sum([counts.reindex(days + start * _HOUR).to_numpy() for start in starts], axis=0)
        for starts in bins
    )
    whole = ~np.isnan(inputs + outputs).any(axis=1)
    if not whole.all():
        warnings.append(f"{(~whole).sum()} of {len(days)} days are left out: part of a window has no data.")
    days, inputs, outputs = days[whole], inputs[whole], outputs[whole]
    if clean and len(days):
        inputs, outputs = _clean(inputs, days, breaks), _clean(outputs, days, breaks)
    elif len(days) and len(breaks):
        inputs, outputs = _levelled(inputs, days, breaks), _levelled(outputs, days, breaks)
    names = np.array(days.strftime("%Y-%m-%d"), dtype=str)
    description = f"Each day's pickups in {used[0]} are the input, and those in {used[1]} the output."
    return Window(names, blocks_of(days), inputs, outputs), days, description


def _snap(span: tuple[int, int], bin_hours: float, offset: float) -> list[float]:
    """The starts of the bins that lie at least half in the span, or else of the one that overlaps it most."""
    starts = np.arange(offset - bin_hours, 72, bin_hours)
    overlaps = np.minimum(starts + bin_hours, span[1]) - np.maximum(starts, span[0])
    return starts[overlaps >= bin_hours / 2].tolist() or [float(starts[overlaps.argmax()])]


def _clock(start: float, end: float) -> str:
    return "-".join(f"{int(hour % 24):02d}:{round(hour % 1 * 60):02d}" for hour in (start, end))


def _levelled(counts: Array, times: pd.DatetimeIndex, breaks: pd.DatetimeIndex) -> Array:
    """Scale each zone's counts on each side of a step to their mean over all sides."""
    means = counts - without_group_means(counts, breaks.searchsorted(times, "right"))
    return np.where(means > 0, counts / np.where(means > 0, means, 1), 1) * counts.mean(axis=0)


def _clean(counts: Array, times: pd.DatetimeIndex, breaks: pd.DatetimeIndex) -> Array:
    """Clean each side of a step by itself, so that the step joins no zones."""
    edges = np.unique([0, *times.searchsorted(breaks), len(times)])
    return np.vstack([_clean_side(counts[start:stop], times[start:stop]) for start, stop in pairwise(edges)])


def _clean_side(counts: Array, times: pd.DatetimeIndex) -> Array:
    """Stabilise the Poisson variance (Anscombe), remove seasonality and trend, and take normal scores."""
    seasons = _seasons(times)
    days = ((times - times[0]) / (24 * _HOUR)).to_numpy()
    values = without_trend(without_scaled_cycle(np.sqrt(counts + 3 / 8), seasons, days), days, _TREND_DAYS)
    values = values.round(9)
    # Ranks bring the weekly cycle back in quiet zones, whose residuals are skewed.
    return without_group_means(normal_scores(values), seasons)


def _seasons(times: pd.DatetimeIndex) -> np.ndarray:
    """The finest cycle that repeats three times: the week, weekdays and weekends, the day, or none."""
    minute = (times.hour * 60 + times.minute).to_numpy()
    weekday = times.day_of_week.to_numpy()
    for seasons in (weekday * 1440 + minute, (weekday >= 5) * 1440 + minute, minute):
        if len(times) >= 3 * len(np.unique(seasons)):
            return seasons
    return np.zeros(len(times), dtype=int)
