"""Put the quotes of all files together as one clean table of daily prices."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.reasons import OTHER_TICKER
from graphtide.tasks.common.schemas import PLACES, PRICES
from graphtide.tasks.common.settings import Period
from graphtide.tasks.common.words import counted, listed
from graphtide.tasks.io.tables.labels import key, respell
from graphtide.tasks.io.tables.ledger import REPEATED, Ledger
from graphtide.tasks.sources.options import StockOptions
from graphtide.tasks.sources.stocks.repair import is_bad_tick, split_steps, without_splits
from graphtide.tasks.sources.stocks.tables import QUOTES, UNUSED_PRICES
from graphtide.tasks.sources.stocks.tickers import stem_of, ticker_in_names, ticker_of

Pieces = Sequence[tuple[str, Product]]
# Two exports of one price differ by less than this after rounding to single precision or six digits.
_SAME_PRICE = 1e-5
# A ticker stays if it misses at most a week at either end, and a tenth of all days. That allows for
# halts and for another exchange's holidays.
_EDGE_DAYS, _MISSING_SHARE = 5, 0.1


def assemble(pieces: Pieces, period: Period, options: StockOptions) -> Product:
    """Return PRICES and PLACES, with an account of every raw row."""
    ledger = Ledger(pieces)
    quotes = gather(ledger)
    ledger.require(quotes)
    empty = {ticker for _, product in pieces for ticker in product.facts["empty"]}
    tickers = _wanted(set(quotes.node.dropna().unique()) | empty, options, ledger)
    quotes = ledger.drop(quotes, quotes.node.notna() & ~quotes.node.isin(tickers), OTHER_TICKER)
    ledger.left_out |= dict.fromkeys(tickers - set(quotes.node.unique()), "its file has no rows")
    quotes = ledger.keep_period(quotes, quotes.date, period)

    lines, quotes = quotes[quotes.node.isna()], quotes[quotes.node.notna()]
    quotes = clean(quotes, ledger)
    ledger.require(quotes)
    ledger.leave_out(
        dict.fromkeys(
            tickers - set(quotes.node.unique()) - set(ledger.left_out), "no usable prices in the period"
        )
    )
    valid, quotes = quotes, _keep_common_days(quotes, ledger)
    used = pd.MultiIndex.from_frame(quotes[["piece", "date"]]).unique()
    is_unused = ~pd.MultiIndex.from_frame(lines[["piece", "date"]]).isin(used)
    ledger.drop(lines, is_unused, "no usable prices")

    nodes = sorted(quotes.node.unique())
    ledger.check_nodes(len(nodes), "Choose some with --tickers.")
    if len(nodes) < 2:
        lost = "".join(f" {node}: {reason}." for node, reason in sorted(ledger.left_out.items())[:5])
        raise InputError(
            f"{listed(sorted(ledger.paths), 3)}: a graph needs several tickers, and there is "
            f"{f'only {nodes[0]}' if nodes else 'none with prices throughout'}.{lost} "
            "Give a folder or a table with more, or another period with --start and --end."
        )
    places = pd.DataFrame({"node": nodes, "label": nodes, "lat": np.nan, "lon": np.nan})
    prices = adjust(quotes, ledger).sort_values(["date", "node"])
    tables = {PRICES: prices, PLACES: places, UNUSED_PRICES: valid[~valid.index.isin(quotes.index)]}
    return ledger.product(tables, prices.date, own_files=_own_files(valid, ledger))


def _own_files(quotes: pd.DataFrame, ledger: Ledger) -> dict[str, list[str]]:
    """The files that hold one ticker alone, by ticker."""
    pairs = quotes[["node", "piece"]].drop_duplicates().drop_duplicates("piece", keep=False)
    files: dict[str, list[str]] = {}
    for node, piece in pairs.itertuples(index=False):
        files.setdefault(node, []).append(ledger.paths[piece])
    return {node: sorted(paths) for node, paths in files.items()}


def gather(ledger: Ledger) -> pd.DataFrame:
    """The quotes of all files. Where nothing names the ticker, the folder or the whole file name does."""
    quotes = ledger.gather(QUOTES)
    paths = {piece: PurePosixPath(ledger.paths[piece]) for piece in quotes.piece[quotes.node == ""].unique()}
    alike = Counter(path.name for path in paths.values())
    names, unnamed = {}, []
    for piece, path in paths.items():
        by_folder = alike[path.name] > 1 or "=" in path.parent.name
        names[piece] = ticker_in_names([path.parent.name]) if by_folder else None
        if names[piece] is None:
            names[piece] = ticker_of(stem_of(path.name))
            unnamed.append(str(path))
    if unnamed:
        ledger.warnings.append(
            f"{listed(sorted(unnamed), 5)}: nothing names the ticker, so the file's name stands for it. "
            "Rename the file to its ticker."
        )
    nodes = quotes.node.mask(quotes.node == "", quotes.piece.map(names)) if names else quotes.node
    return quotes.assign(node=respell(nodes, str))


def clean(quotes: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """One valid quote for each ticker and day, sorted by both."""
    quotes = ledger.drop(quotes, ~((quotes.open > 0) & (quotes.close > 0)), "open or close missing or zero")
    quotes = quotes.assign(rank=ledger.rank_by_path(quotes))
    quotes = quotes.sort_values(["node", "date", "open", "close", "adjusted", "rank"], ignore_index=True)
    quotes = _merge_repeats(quotes, ledger)
    is_bad = is_bad_tick(quotes)
    if is_bad.any():
        days = quotes.node[is_bad].astype(object).value_counts().sort_index()
        tickers = listed((f"{node} ({counted(count, 'day')})" for node, count in days.items()), 20)
        ledger.warnings.append(f"Dropped days on which the open or the close is implausible: {tickers}.")
    return ledger.drop(quotes, is_bad, "implausible open or close", named=True)


def adjust(quotes: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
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


def _wanted(present: set[str], options: StockOptions, ledger: Ledger) -> set[str]:
    if not options.tickers:
        return present
    alike = {key(ticker): ticker for ticker in sorted(present)}  # Vendors write BRK-B, BRK.B and BRK/B.
    found = {
        name: name if name in present else alike.get(key(ticker_of(name) or "")) for name in options.tickers
    }
    absent = [name for name, ticker in found.items() if ticker is None]
    if len(absent) == len(found):
        raise InputError(
            f"None of --tickers ({listed(absent)}) is in the data, which hold {listed(sorted(present))}."
        )
    ledger.leave_out(dict.fromkeys(absent, "not in the files"))
    return set(filter(None, found.values()))


def _merge_repeats(quotes: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    is_repeat = quotes.duplicated(["node", "date"])
    prices = quotes[["open", "close"]]
    differs = is_repeat & ((prices / prices.shift() - 1).abs() > _SAME_PRICE).any(axis=1)
    if differs.any():
        at = differs.idxmax()
        one, other = (
            f"open {quote.open:.10g} and close {quote.close:.10g} in {ledger.paths[quote.piece]}"
            for quote in (quotes.loc[at - 1], quotes.loc[at])
        )
        raise InputError(
            f"{quotes.node[at]} has two different prices on {quotes.date[at].date()}: {one}, and {other}. "
            "Remove one, or name the column of tickers with --node-column."
        )
    return ledger.drop(quotes, is_repeat, REPEATED)


def find_incomplete(quotes: pd.DataFrame) -> tuple[pd.Index, dict[str, str]]:
    """The days that at least half of the tickers have, and the tickers that lack too many of them."""
    per_day = quotes.groupby("date").size()
    calendar = per_day.index[2 * per_day >= per_day.max()]
    spans = quotes.groupby("node", observed=True).date.agg(["min", "max"])
    is_common = quotes.date.isin(calendar)
    missing = len(calendar) - is_common.groupby(quotes.node, observed=True).sum()
    allowed = max(2, _MISSING_SHARE * len(calendar))
    edge = min(_EDGE_DAYS, allowed)
    reasons = {}
    for node, first, last in spans.itertuples():
        if calendar.searchsorted(first) > edge:
            reasons[node] = f"prices start late, on {first.date()}"
        elif len(calendar) - calendar.searchsorted(last, side="right") > edge:
            reasons[node] = f"prices end early, on {last.date()}"
        elif missing[node] > allowed:
            reasons[node] = f"prices are missing on {missing[node]:,} of {len(calendar):,} days"
    return calendar, dict(sorted(reasons.items()))


def _keep_common_days(quotes: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    calendar, reasons = find_incomplete(quotes)
    if len(calendar) > 3 and (pause := calendar.diff().median().days) > 4:
        ledger.warnings.append(
            f"The prices lie about {pause} days apart, but the method expects daily prices."
        )
    if reasons:
        ledger.left_out |= reasons
        named = listed((f"{node} ({reason})" for node, reason in reasons.items()), 30)
        ledger.warnings.append(f"Left out {named}. Another --start or --end may keep them.")
    quotes = ledger.drop(quotes, quotes.node.isin(reasons), "ticker that lacks too many days", named=True)
    return ledger.drop(quotes, ~quotes.date.isin(calendar), "day that most tickers lack")
