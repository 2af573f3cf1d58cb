"""Simulated daily prices in the layout of Yahoo's files."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar

from graphtide.flows.studies.simulate.planted import Planted, diffusion_filter, named_edges
from graphtide.flows.studies.simulate.writing import check_size, writing

_HEADER = "Date,Open,High,Low,Close,Adj Close,Volume\n"
_SECTORS = ("BANK", "CARE", "CHIP", "FUEL", "SHOP", "RAIL", "FARM", "MINE", "FILM", "GRID", "WIRE", "HOME")
# An ordinary overnight gap, and the trading day's own news, which does not spread, as log returns.
_GAP, _DAYTIME_NEWS = 0.008, 0.005
# Degrees of freedom of the shocks: daily returns have tails about this heavy.
_TAILS = 5


def simulate_stocks(
    folder: Path, seed: int = 0, *, months: int = 60, nodes: int = 30, coupling: float = 0.9, draw: int = 0
) -> Planted:
    """Write a file of daily prices from January 2015 for each of `nodes` invented tickers.

    The input x is the overnight gap: a firm's own news and the market's, with a volatility that differs
    by firm and by quarter. The close-to-close log return is Hx and some news of the day.
    `coupling` 0 leaves no trace of the graph. Another `draw` gives other prices over the same graph.
    More months only add rows.
    """
    check_size(seed, nodes, months)
    rng = np.random.default_rng([seed, 2])
    sector_count = min(len(_SECTORS), max(2, round(np.sqrt(nodes * 0.8))))
    sectors = np.array_split(np.arange(nodes), sector_count)
    tickers = [f"{_SECTORS[s]}{rank + 1}" for s, firms in enumerate(sectors) for rank in range(len(firms))]
    links = _links(sectors, rng)
    spread = diffusion_filter(links, nodes, coupling, rng)
    first_close, beta = rng.uniform(20, 200, nodes), rng.uniform(0.3, 0.7, nodes)
    volatility = _GAP * rng.lognormal(sigma=0.15, size=(4, nodes))

    end = pd.Timestamp("2015-01-01") + pd.DateOffset(months=months, days=-1)
    days = pd.bdate_range("2015-01-01", end).difference(
        USFederalHolidayCalendar().holidays("2015-01-01", end)
    )
    # A random stream for each quantity keeps earlier days the same when there are more.
    own, market, daytime, ranges = np.random.default_rng([seed, 3, draw]).spawn(4)
    shape = (len(days), nodes)
    gaps = volatility[days.quarter - 1] * own.standard_t(_TAILS, shape)
    gaps += _GAP * beta * market.standard_t(_TAILS, (len(days), 1))
    returns = gaps @ spread + _DAYTIME_NEWS * daytime.standard_t(_TAILS, shape)
    closes = first_close * np.exp(np.cumsum(returns, axis=0))
    opens = closes * np.exp(gaps - returns)
    beyond = ranges.exponential(size=(*shape, 3))
    highs = np.maximum(opens, closes) * np.exp(_DAYTIME_NEWS * beyond[..., 0])
    lows = np.minimum(opens, closes) / np.exp(_DAYTIME_NEWS * beyond[..., 1])
    volumes = 1e6 * (1 + beyond[..., 2] + np.abs(returns) / _GAP)

    bars, dates, dirty_rows = (
        np.stack([opens, highs, lows, closes, closes, volumes]),
        days.strftime("%Y-%m-%d").tolist(),
        0,
    )
    paths = tuple(folder / f"{ticker}.csv" for ticker in tickers)
    for firm, path in enumerate(paths):
        lines = [
            "{},{:.6f},{:.6f},{:.6f},{:.6f},{:.6f},{:.0f}\n".format(date, *bar)
            for date, bar in zip(dates, bars[:, :, firm].T.tolist(), strict=True)
        ]
        # Yahoo writes such a row for a day on which it has no prices.
        if firm % 10 == 3 and (blank := 10 + firm) < len(lines):
            lines[blank] = dates[blank] + ",null" * 6 + "\n"
            dirty_rows += 1
        with writing(path) as stream:
            stream.write((_HEADER + "".join(lines)).encode())

    communities = {tickers[firm]: sector for sector, firms in enumerate(sectors) for firm in firms}
    return Planted(paths, None, named_edges(links, tickers), communities, len(days) * nodes, dirty_rows)


def _links(sectors: list[np.ndarray], rng: np.random.Generator) -> list[tuple[int, int]]:
    """In each sector a ring with some chords, about four edges a firm, and one edge to the next sector."""
    links = []
    for firms, following in zip(sectors, sectors[1:] + sectors[:1], strict=True):
        ring = rng.permutation(firms)
        links += [*zip(ring, np.roll(ring, 1), strict=True), (rng.choice(firms), rng.choice(following))]
        links += [pair for pair in itertools.combinations(firms, 2) if rng.random() < 2.5 / len(firms)]
    return sorted({(int(min(link)), int(max(link))) for link in links})
