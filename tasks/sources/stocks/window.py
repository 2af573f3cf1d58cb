"""Daily prices as inputs and outputs."""

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import WindowRecord
from graphtide.tasks.common.schemas import PRICES
from graphtide.tasks.sources.stocks.records import StockData
from graphtide.tasks.sources.window_settings import PriceSignal, ProcessSettings, WindowSettings
from graphtide.tasks.sources.window_table import (
    Window,
    blocks_of,
    by_calendar,
    unmatched,
    windows_product,
)
from gsp_core.choices import Method
from gsp_core.linalg import Array
from gsp_core.methods.evidence import pairs_explain_outputs
from gsp_core.methods.options import Profile
from gsp_core.prepare.cleaning import normal_scores
from gsp_core.prepare.gaps import fill_missing
from gsp_core.prepare.moments import Moments, Process

_QUARTERS = {
    f"Q{index + 1}": ProcessSettings(months=tuple(range(3 * index + 1, 3 * index + 4))) for index in range(4)
}
_WORDS = {
    "open": "opening price",
    "close": "closing price",
    "overnight": "overnight return",
    "intraday": "open-to-close return",
    "daily": "close-to-close return",
}
# Some exchanges close for ten days at new year. A longer break is missing data, and no return spans it.
_LONGEST_BREAK = pd.Timedelta(days=11)


def window(assembled: Product[StockData], windows: WindowSettings, method: Method) -> Product[WindowRecord]:
    """Cut prices into one sample a day for each process."""
    prices = assembled.frame(PRICES)
    closes = _wide(prices, "close")
    opens = _wide(prices, "open").reindex(closes.index)
    signals = _signals(opens, closes)
    days = pd.DatetimeIndex(closes.index)
    if len(days) > 2 and (apart := days.to_series().diff().median()) > _LONGEST_BREAK:
        kind = "monthly" if 28 <= apart.days <= 31 else f"about {apart.days} days apart"
        raise InputError(
            f"The prices are {kind}, and `stocks` needs daily ones. "
            "Give the same files to `graphtide series`."
        )
    names, blocks = np.array(days.strftime("%Y-%m-%d"), dtype=str), blocks_of(days)

    def cut(inputs: Array, outputs: Array, chosen: np.ndarray | bool = True) -> Window:
        rows = chosen & ~np.isnan(inputs).all(axis=1) & ~np.isnan(outputs).all(axis=1)
        pair = [values[rows] for values in (inputs, outputs)]
        if method == "auto":
            pair = [normal_scores(values) for values in pair]
        return Window(names[rows], blocks[rows], *map(fill_missing, pair))

    warnings, overlap = [], 1
    has_opens = bool(opens.notna().any(axis=None))
    if method == "auto" and not (windows.input_price or windows.output_price or windows.processes):
        gap, session, day = signals["overnight"], signals["intraday"], signals["daily"]
        if not has_opens or _are_mostly_zero(gap) or _are_mostly_zero(session):
            cuts = {"day": cut(_day_before(day), day)}
            description = "The output is each close-to-close return, and the input is the previous one."
            if has_opens:
                warnings.append("Opening prices mostly repeat a close, so only closing prices are used.")
        elif not _gaps_explain_days(whole := cut(gap, day)):
            cuts = {
                "day": whole,
                "session": cut(gap, session),
                "night": cut(_day_before(session), gap),
            }
            description = (
                "The overnight return is the input to the close-to-close and open-to-close returns, and the "
                "open-to-close return is the input to the next overnight return."
            )
        else:
            cuts = {"day": whole}
            description = "The overnight return is the input and the close-to-close return the output."
        overlap = len(cuts)
    else:
        choose = _chosen if has_opens else _chosen_without_opens
        source, target = choose(windows, method)
        inputs = _day_before(signals[source]) if source == target else signals[source]
        processes = windows.processes or (_QUARTERS if method == "paper" else {"day": ProcessSettings()})
        cuts = {
            name: cut(inputs, signals[target], rows) for name, rows in by_calendar(days, processes).items()
        }
        description = f"Each day's {_WORDS[source]} is the input and its {_WORDS[target]} the output."
        if source == target:
            description = f"The output is each {_WORDS[target]}, and the input is the previous one."
    return windows_product(
        cuts,
        list(closes.columns),
        description=description,
        profile=Profile(measured=True, overlap=overlap),
        warnings=warnings + unmatched(windows, cuts),
    )


def _wide(prices: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row per day on which at least half as many tickers traded as usually do."""
    table = prices.pivot(index="date", columns="node", values=column).sort_index()
    traded = table.notna().sum(axis=1)
    return table.loc[2 * traded >= traded.median(), sorted(table.columns)]


def _signals(opens: pd.DataFrame, closes: pd.DataFrame) -> dict[PriceSignal, Array]:
    """A missing price is carried over from the nearest day; a return that needs it is NaN."""
    log_open, log_close = np.log(opens.to_numpy()), np.log(closes.to_numpy())
    before = _day_before(log_close)
    before[(closes.index.to_series().diff() > _LONGEST_BREAK).to_numpy()] = np.nan
    return {
        "open": opens.ffill().bfill().to_numpy(),
        "close": closes.ffill().bfill().to_numpy(),
        "overnight": log_open - before,
        "intraday": log_close - log_open,
        "daily": log_close - before,
    }


def _day_before(values: Array) -> Array:
    earlier = np.full_like(values, np.nan)
    earlier[1:] = values[:-1]
    return earlier


def _are_mostly_zero(returns: Array) -> bool:
    """Whether most of these returns are zero, as in markets that never close."""
    return bool((np.abs(returns) < 1e-6).sum() > np.isfinite(returns).sum() / 2)


def _gaps_explain_days(day: Window) -> bool:
    """Whether overnight returns predict the day's. If so, further processes add only indirect links."""
    process = Process(day.inputs, day.outputs, np.arange(len(day.samples)))
    return day.inputs.shape[1] > 1 and process.usable and pairs_explain_outputs(Moments.of([process]))


def _chosen_without_opens(windows: WindowSettings, method: Method) -> tuple[PriceSignal, PriceSignal]:
    """Where both are one signal, the input is that of the day before."""
    for name, signal in (("--input-price", windows.input_price), ("--output-price", windows.output_price)):
        if signal not in (None, "close", "daily"):
            raise InputError(
                f"{name} {signal} needs opening prices, and the files have closing prices alone. Leave it "
                "out, or name the opens with --input-column."
            )
    target: PriceSignal = windows.output_price or ("close" if method == "paper" else "daily")
    return windows.input_price or target, target


def _chosen(windows: WindowSettings, method: Method) -> tuple[PriceSignal, PriceSignal]:
    source: PriceSignal = windows.input_price or ("open" if method == "paper" else "overnight")
    target: PriceSignal = windows.output_price or ("close" if method == "paper" else "daily")
    if source == target:
        raise InputError(
            f"The input and the output are both {source!r}. Set windows.input_price and "
            "windows.output_price to different signals."
        )
    return source, target
