"""Put the quotes of all files together as one clean table of daily prices."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError, TooFewNodesError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.reasons import EXCLUDED, OTHER_TICKER
from graphtide.tasks.common.schemas import PLACES, PRICES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.labels import key
from graphtide.tasks.io.tables.ledger import Ledger
from graphtide.tasks.sources.stocks.identity import name_nodes
from graphtide.tasks.sources.stocks.options import StockOptions
from graphtide.tasks.sources.stocks.records import StockData, StockFile
from graphtide.tasks.sources.stocks.repair import is_bad_tick, split_steps, without_splits
from graphtide.tasks.sources.stocks.repeats import drop_equal_rows, merge_repeats
from graphtide.tasks.sources.stocks.tables import QUOTES
from graphtide.tasks.sources.stocks.tickers import ticker_of

Pieces = Sequence[tuple[str, Product[StockFile]]]


def assemble(
    pieces: Pieces, period: Period, options: StockOptions, excluded: Sequence[str] = ()
) -> Product[StockData]:
    """Return PRICES and PLACES, with an account of every raw row.

    Tickers that lack days stay: the check stage chooses among tickers and days together.
    """
    ledger = Ledger(pieces)
    quotes = gather(ledger)
    ledger.require(quotes)
    empty = {ticker for file in ledger.files for ticker in file.empty_tickers}
    tickers = _wanted(quotes, empty, options, ledger)
    quotes = ledger.drop(quotes, quotes.node.notna() & ~quotes.node.isin(tickers), OTHER_TICKER)
    if unwanted := tickers.intersection(excluded):
        quotes, tickers = ledger.drop(quotes, quotes.node.isin(unwanted), EXCLUDED), tickers - unwanted
        ledger.left_out |= dict.fromkeys(unwanted, EXCLUDED)
    ledger.left_out |= dict.fromkeys(tickers - set(quotes.node.unique()), "its file has no rows")
    quotes = ledger.keep_period(quotes, quotes.date, period)
    quotes = drop_equal_rows(quotes, ledger)

    lines, quotes = quotes[quotes.node.isna()], quotes[quotes.node.notna()]
    quotes = clean(quotes, ledger)
    ledger.require(quotes)
    ledger.leave_out(
        dict.fromkeys(
            tickers - set(quotes.node.unique()) - set(ledger.left_out), "no usable prices in the period"
        )
    )
    calendar = pd.DatetimeIndex(quotes.date.unique()).sort_values()
    if len(calendar) > 3 and (pause := calendar.diff().median().days) > 4:
        ledger.warnings.append(
            f"The prices lie about {pause} days apart, but the method expects daily prices."
        )
    used = pd.MultiIndex.from_frame(quotes[["piece", "date"]]).unique()
    is_unused = ~pd.MultiIndex.from_frame(lines[["piece", "date"]]).isin(used)
    ledger.drop(lines, is_unused, "no usable prices")

    nodes = sorted(quotes.node.unique())
    if len(nodes) < 2:
        lost = "".join(f" {node}: {reason}." for node, reason in sorted(ledger.left_out.items())[:5])
        raise TooFewNodesError(
            f"{listed(sorted(ledger.paths), 3)}: a graph needs several tickers, and there is "
            f"{f'only {nodes[0]}' if nodes else 'none with prices'}.{lost} "
            "Give a folder or a table with more, or another period with --start and --end."
        )
    places = pd.DataFrame({"node": nodes, "label": nodes, "lat": np.nan, "lon": np.nan})
    prices = adjust(quotes, ledger).sort_values(["date", "node"])
    if prices.open.isna().any():
        prices = prices.assign(open=np.nan)
    tables = {PRICES: prices, PLACES: places}
    record = StockData(**vars(ledger.record(prices.date)), own_files=_own_files(quotes, ledger))
    return Product.of(tables, record, ledger.all_warnings())


def _own_files(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> dict[str, list[str]]:
    """The files that hold one ticker alone, by ticker."""
    pairs = quotes[["node", "piece"]].drop_duplicates().drop_duplicates("piece", keep=False)
    files: dict[str, list[str]] = {}
    for node, piece in pairs.itertuples(index=False):
        files.setdefault(node, []).append(ledger.paths[piece])
    return {node: sorted(paths) for node, paths in files.items()}


def gather(ledger: Ledger[StockFile]) -> pd.DataFrame:
    """The quotes of all files. Beside named prices, a table that only moves like prices is something else."""
    quotes = ledger.gather(QUOTES)
    is_guessed = np.array([file.is_guessed for file in ledger.files])[quotes.piece]
    if is_guessed.any() and quotes.has_opens.any():
        paths = sorted(ledger.paths[piece] for piece in quotes.piece[is_guessed].unique())
        ledger.warnings.append(
            f"{listed(paths, 5)}: skipped, as no column is named as a price, while other files have opens "
            "and closes."
        )
        quotes = ledger.drop(quotes, is_guessed, "not named as prices", named=True)
    return name_nodes(quotes, ledger)


def clean(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> pd.DataFrame:
    """One valid quote for each ticker and day, sorted by both. Only a table of closes leaves `open` null."""
    is_valid = ((quotes.open > 0) | ~quotes.has_opens) & (quotes.close > 0)
    quotes = ledger.drop(quotes, ~is_valid, "open or close missing or zero")
    quotes = quotes.assign(open=quotes.open.where(quotes.has_opens), rank=ledger.rank_by_path(quotes))
    quotes = quotes.sort_values(["node", "date", "open", "close", "adjusted", "rank"], ignore_index=True)
    quotes = merge_repeats(quotes, ledger)
    is_bad = is_bad_tick(quotes)
    if is_bad.any():
        days = quotes.node[is_bad].astype(object).value_counts().sort_index()
        tickers = listed((f"{node} ({counted(count, 'day')})" for node, count in days.items()), 20)
        ledger.warnings.append(f"Dropped days on which the open or the close is implausible: {tickers}.")
    return ledger.drop(quotes, is_bad, "implausible open or close", named=True)


def adjust(quotes: pd.DataFrame, ledger: Ledger[StockFile]) -> pd.DataFrame:
    """Undo splits, and say if the run will do without opens."""
    if (lacking := quotes.open.isna()).any():
        tickers = listed(sorted(quotes.node[lacking].unique()))
        cause = "There are" if lacking.all() else f"For {tickers} there are"
        ledger.warnings.append(
            f"{cause} closing prices and no opening prices, so the run uses close-to-close returns alone."
        )
    steps = split_steps(quotes)
    splits = quotes.join(steps)[steps.step != 0]
    for is_told, what in (
        (True, "Adjusted splits from the adjusted close"),
        (False, "Neutralised overnight jumps that look like unadjusted splits"),
    ):
        found = splits[splits.is_told == is_told]
        if not found.empty:
            events = zip(found.node, found.date.dt.date, np.exp(-found.step), strict=True)
            named = listed((f"{node} on {day} ({ratio:.3g} for 1)" for node, day, ratio in events), 20)
            ledger.warnings.append(f"{what}: {named}.")
    return without_splits(quotes, steps.step)


def _wanted(
    quotes: pd.DataFrame, empty: set[str], options: StockOptions, ledger: Ledger[StockFile]
) -> set[str]:
    """A node can be asked for by its name, or failing that by a ticker or an id that it has had."""
    present = set(quotes.node.dropna().unique()) | empty
    if not options.tickers:
        return present
    aliases = [(node, node) for node in present]
    if quotes.security.notna().any():
        for column in ("ticker", "security"):
            aliases += quotes[[column, "node"]].drop_duplicates().dropna().itertuples(index=False, name=None)
    alike = defaultdict(set)
    for alias, node in aliases:
        alike[key(alias)].add(node)  # Vendors write BRK-B, BRK.B and BRK/B.
    found = {name: {name} & present or alike[key(ticker_of(name) or "")] for name in options.tickers}
    absent = [name for name, nodes in found.items() if not nodes]
    if len(absent) == len(found):
        raise InputError(
            f"None of --tickers ({listed(absent)}) is in the data, which hold {listed(sorted(present))}."
        )
    ledger.leave_out(dict.fromkeys(absent, "not in the files"))
    return set().union(*found.values())
