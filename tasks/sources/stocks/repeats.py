"""One ticker's day, given twice: merged if the prices differ by rounding at most, and otherwise refused."""

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.ledger import REPEATED, Ledger
from graphtide.tasks.sources.stocks.records import StockFile

# Two exports of one price differ by less than this after rounding to single precision or six digits.
_SAME_PRICE = 1e-5
# Vendors round their adjustment factors, which moves a price by up to a thousandth, a tenth of a usual day's
# move. They also round to cents, which counts as rounding while a cent is under a hundredth of the price.
ROUNDING, _CENT, _MOST_OF_A_CENT = 1e-3, 0.0101, 0.01
_SHOWN_TICKERS = 20


def drop_equal_rows(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> pd.DataFrame:
    """Account for the rows that ingest found equal. Only here is it known whether they lie in the period."""
    ledger.drop(quotes.assign(rows=quotes.repeats), quotes.repeats > 0, REPEATED)
    return quotes.assign(rows=quotes["rows"] - quotes.repeats, repeats=0)


def merge_repeats(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> pd.DataFrame:
    """`quotes` are sorted by node and date. The first of each day stays."""
    is_repeat = quotes.duplicated(["node", "date"]).to_numpy()
    if not is_repeat.any():
        return quotes
    firsts = np.maximum.accumulate(np.where(is_repeat, 0, np.arange(len(quotes))))[is_repeat]
    kept, repeats = quotes.iloc[firsts], quotes[is_repeat]
    prices, again = (rows[["open", "close"]].to_numpy() for rows in (kept, repeats))
    gaps = np.abs(prices - again)
    allowed = np.maximum(ROUNDING * prices, np.minimum(_CENT, _MOST_OF_A_CENT * prices))
    if (conflicts := (gaps > allowed).any(axis=1)).any():
        raise InputError(_describe(kept[conflicts], repeats[conflicts], ledger))
    if (rounded := (gaps > _SAME_PRICE * prices).any(axis=1)).any():
        days = (
            repeats[rounded].drop_duplicates(["node", "date"]).node.astype(object).value_counts().sort_index()
        )
        tickers = listed(
            (f"{node} ({counted(count, 'day')})" for node, count in days.items()), _SHOWN_TICKERS
        )
        ledger.warnings.append(f"Kept one of two prices for a day that differ only by rounding: {tickers}.")
    return ledger.drop(quotes, is_repeat, REPEATED)


def _describe(kept: pd.DataFrame, repeats: pd.DataFrame, ledger: Ledger[StockFile]) -> str:
    """Every ticker's first conflict in full, and its other days, so that one attempt shows them all."""

    def shown(quote: pd.Series) -> str:
        open_ = "" if np.isnan(quote.open) else f"open {quote.open:.10g} and "
        return f"{open_}close {quote.close:.10g} in {ledger.paths[quote.piece]}"

    positions = sorted(repeats.groupby("node", observed=True).indices.items())
    sentences = []
    for node, at in positions[:_SHOWN_TICKERS]:
        first, *others = repeats.date.iloc[at].dt.date.unique()
        sentences.append(
            f"{node} has two different prices on {first}: {shown(kept.iloc[at[0]])}, and "
            f"{shown(repeats.iloc[at[0]])}{f'; also on {listed(others, 10)}' if others else ''}."
        )
    if rest := [node for node, _ in positions[_SHOWN_TICKERS:]]:
        sentences.append(f"The same holds for {listed(rest, 50)}.")
    return " ".join([*sentences, "Remove one of each, or name the column of tickers with --node-column."])
