"""Daily prices as inputs and outputs."""

import numpy as np
import pandas as pd

from gsp_core.empirical.cleaning import fill_missing, normal_scores
from gsp_core.empirical.recipe import FULL, Recipe
from gsp_core.linalg import Array
from tasks.analysis.settings import Method
from tasks.errors import InputError
from tasks.product import Product
from tasks.schemas import PRICES
from tasks.sources.window_settings import PriceSignal, ProcessSettings, WindowSettings
from tasks.sources.window_table import Window, blocks_of, by_calendar, windows_product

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


def window(assembled: Product, windows: WindowSettings, method: Method, recipe: Recipe = FULL) -> Product:
    """Cut prices into one sample a day for each process."""
    prices = assembled.frame(PRICES)
    opens, closes = (_wide(prices, column) for column in ("open", "close"))
    signals = _signals(opens, closes)
    days = pd.DatetimeIndex(closes.index)
    names, blocks = np.array(days.strftime("%Y-%m-%d"), dtype=str), blocks_of(days)

    def cut(inputs: Array, outputs: Array, chosen: np.ndarray | bool = True) -> Window:
        rows = chosen & ~np.isnan(inputs).all(axis=1) & ~np.isnan(outputs).all(axis=1)
        pair = [values[rows] for values in (inputs, outputs)]
        if method == "auto" and recipe.normal_scores:
            pair = [normal_scores(values) for values in pair]
        return Window(names[rows], blocks[rows], *map(fill_missing, pair))

    warnings = []
    if method == "auto" and not (windows.input_price or windows.output_price or windows.processes):
        if _opens_are_stale(signals["overnight"]):
            cuts = {"day": cut(_day_before(signals["daily"]), signals["daily"])}
            description = "Each close-to-close return is the output of the one before."
            warnings.append("Opens mostly repeat the last close, so only closing prices are used.")
        else:
            cuts = {"day": cut(signals["overnight"], signals["daily"])}
            description = (
                "By day, the overnight return is the input and the close-to-close return the output."
            )
            if recipe.night and not _opens_are_stale(signals["intraday"]):
                cuts["night"] = cut(_day_before(signals["intraday"]), signals["overnight"])
                description = (
                    f"{description[:-1]}; by night, the last open-to-close return is the input and the "
                    "overnight return the output."
                )
    else:
        source, target = _chosen(windows, method)
        processes = windows.processes or (_QUARTERS if method == "paper" else {"day": ProcessSettings()})
        cuts = {
            name: cut(signals[source], signals[target], rows)
            for name, rows in by_calendar(days, processes).items()
        }
        description = f"Each day's {_WORDS[source]} is the input and its {_WORDS[target]} the output."
        warnings += [
            f"Process {name!r} matches no day."
            for name in windows.processes or ()
            if not len(cuts[name].samples)
        ]
    return windows_product(
        cuts, list(closes.columns), description=description, model="factor", method=method, warnings=warnings
    )


def _wide(prices: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row per day on which at least half the tickers traded."""
    table = prices.pivot(index="date", columns="node", values=column).sort_index()
    return table.loc[table.notna().mean(axis=1) >= 0.5, sorted(table.columns)]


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


def _opens_are_stale(returns: Array) -> bool:
    """Whether most of these returns are nil, as in markets that never close."""
    return bool((np.abs(returns) < 1e-6).sum() > np.isfinite(returns).sum() / 2)


def _chosen(windows: WindowSettings, method: Method) -> tuple[PriceSignal, PriceSignal]:
    source: PriceSignal = windows.input_price or ("open" if method == "paper" else "overnight")
    target: PriceSignal = windows.output_price or ("close" if method == "paper" else "daily")
    if source == target:
        raise InputError(
            f"The input and the output are both {source!r}. Set windows.input_price and "
            "windows.output_price to different signals."
        )
    return source, target
