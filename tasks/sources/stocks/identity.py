"""Decide which quotes belong to one node, across all files."""

from collections import Counter, defaultdict
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from graphtide.tasks.common.words import listed
from graphtide.tasks.io.tables.labels import respell, restored_ids
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.sources.stocks.options import fold_case
from graphtide.tasks.sources.stocks.records import StockFile
from graphtide.tasks.sources.stocks.tickers import stem_of, ticker_in_names, ticker_of

# Share classes and reused tickers stay below this average. Ids that a feed deals out daily do not.
_MOST_IDS_OF_A_TICKER = 3


def name_nodes(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> pd.DataFrame:
    """Return the quotes with their `node`, and with the `ticker` that they had on their day."""
    quotes = quotes.assign(node=respell(_with_unnamed(quotes, ledger), str))
    tickers = respell(quotes.node, _spellings(quotes).get)
    quotes = quotes.assign(node=tickers, ticker=tickers)
    pairs = quotes[["security", "ticker"]].dropna().drop_duplicates()
    if pairs.empty or len(pairs) > _MOST_IDS_OF_A_TICKER * pairs.ticker.nunique():
        return quotes
    return quotes.assign(node=respell(_by_security(quotes, ledger), str))


def _with_unnamed(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> pd.Series:
    """Where nothing names the ticker, the folder or the whole file name does."""
    paths = {piece: PurePosixPath(ledger.paths[piece]) for piece in quotes.piece[quotes.node == ""].unique()}
    alike = Counter(path.name for path in paths.values())
    names, unnamed = {}, []
    for piece, path in paths.items():
        names[piece] = ticker_in_names([path.parent.name]) if alike[path.name] > 1 else None
        if names[piece] is None:
            names[piece] = ticker_of(stem_of(path.name))
            unnamed.append(str(path))
    if unnamed:
        ledger.warnings.append(
            f"{listed(sorted(unnamed), 5)}: nothing names the ticker, so the file's name stands for it. "
            "Rename the file to its ticker."
        )
    return quotes.node.mask(quotes.node == "", quotes.piece.map(names)) if names else quotes.node


def _spellings(quotes: pd.DataFrame) -> dict[str, str]:
    """Tickers are in upper case, and keep their leading zeros, unless two would then share a day."""
    written = list(quotes.node.cat.categories)
    restored, groups = restored_ids(written), defaultdict(list)
    for ticker in written:
        groups[restored.get(ticker, ticker).upper()].append(ticker)
    spellings: dict[str, str] = {}
    for common, tickers in groups.items():
        are_apart = len(tickers) > 1 and _are_different_firms(quotes[quotes.node.isin(tickers)], tickers)
        spellings |= {ticker: ticker if are_apart else common for ticker in tickers}
    return spellings


def _are_different_firms(quotes: pd.DataFrame, tickers: list[str]) -> bool:
    """Two files of `aapl` and `AAPL` that disagree are a conflict. One file, or `BCpC`, means two firms."""
    is_deliberate = any(fold_case(ticker) != ticker.upper() for ticker in tickers)
    days = quotes.groupby(["date"] if is_deliberate else ["piece", "date"])
    return bool(((days.node.nunique() > 1) & (days.close.nunique() > 1)).any())


def _by_security(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> pd.Series:
    """A security is one node under its last ticker. Where several end under one ticker, the id is added."""
    known = quotes.dropna(subset="security").astype({"ticker": object})
    # An id with two tickers on one day names a company with two listings, and not one security.
    listings = known.drop_duplicates(["security", "date", "ticker"])
    known = known[~known.security.isin(listings.security[listings.duplicated(["security", "date"])])]
    known = known.assign(
        ticker=known.ticker.mask(known.ticker == known.security.str.upper()),
        is_permanent=np.array([file.has_permanent_ids for file in ledger.files])[known.piece],
    )
    spans = (
        known.sort_values(["date", "ticker"])
        .groupby("security")
        .agg(
            ticker=("ticker", "last"),
            start=("date", "min"),
            end=("date", "max"),
            is_permanent=("is_permanent", "any"),
        )
    )
    spans["ticker"] = spans.ticker.fillna(spans.index.to_series())
    names = spans.ticker.to_dict()
    for ticker, sharing in spans[spans.ticker.duplicated(keep=False)].sort_values("start").groupby("ticker"):
        is_in_turn = (sharing.start.to_numpy()[1:] > sharing.end.to_numpy()[:-1]).all()
        if not is_in_turn or sharing.is_permanent.any():
            marked = sharing.index[:-1] if is_in_turn else sharing.index
            names |= {security: f"{ticker} ({security})" for security in marked}
    nodes = known.security.map(names)
    changes = pd.DataFrame({"ticker": known.ticker, "node": nodes}).dropna().drop_duplicates()
    if renamed := sorted(f"{ticker} as {node}" for ticker, node in changes.to_numpy() if ticker != node):
        ledger.warnings.append(
            f"Followed each security's id, and not its ticker: read {listed(renamed, 20)}."
        )
    return nodes.reindex(quotes.index).astype(object).fillna(quotes.node.astype(object))
