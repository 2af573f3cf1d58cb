"""The real feeds of `benchmarks.anomalies`, and the faults that it plants in them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from graphtide.tasks.sources.feed import Feed
from graphtide.tasks.sources.spans import TICKS
from gsp_core.linalg import Array

Fault = Literal["untouched", "exchange", "offset", "drift"]
_MOST_NODES = 48


@dataclass(frozen=True)
class Record:
    """A long record, on the scale where its noise is additive.

    Attributes:
        window: The rows in a run's window.
        refresh: The rows by which a refresh moves it.
        cycle: The rows in the cycle that a planted fault leaves alone.
    """

    table: pd.DataFrame
    scale: Literal["returns", "roots", "logarithms", "readings"]
    window: int
    refresh: int
    cycle: int = 1

    @property
    def faults(self) -> tuple[Fault, ...]:
        """Returns have no level to speak of."""
        return (
            ("untouched", "exchange")
            if self.scale == "returns"
            else ("untouched", "exchange", "offset", "drift")
        )

    def excerpt(self, rows: int, generator: np.random.Generator) -> pd.DataFrame:
        """Successive rows of some of the nodes, at random."""
        first = generator.integers(len(self.table) - rows + 1)
        columns = np.sort(generator.permutation(self.table.shape[1])[:_MOST_NODES])
        return self.table.iloc[first : first + rows, columns]

    def planted(
        self, table: pd.DataFrame, fault: Fault, onset: int, generator: np.random.Generator
    ) -> tuple[pd.DataFrame, list[int]]:
        """The table with a fault from row `onset` on, and the faulty columns."""
        usual = table.groupby(np.arange(len(table)) % self.cycle).transform("mean")
        spreads = (table - usual).std().to_numpy()
        scores: Array = (table - usual).to_numpy() / spreads
        faulty = [] if fault == "untouched" else [int(generator.integers(len(spreads)))]
        if fault == "exchange":
            distant = np.argsort(scores[:, faulty[0]] @ scores)[: len(spreads) // 2]
            faulty.append(int(generator.choice(distant)))
            scores[onset:, faulty] = scores[onset:, faulty[::-1]]
        else:
            scores[onset:, faulty] += (
                np.linspace(0, 2, len(table) - onset)[:, None] if fault == "drift" else 1
            )
        return usual + scores * spreads, faulty

    def delivered(self, table: pd.DataFrame) -> Feed:
        """As prices, counts or readings again."""
        values, nodes = table.to_numpy(), [str(node) for node in table.columns]
        is_dated = isinstance(table.index, pd.DatetimeIndex)
        ticks = (
            table.index.to_numpy().astype("datetime64[us]") if is_dated else table.index.to_numpy() * TICKS
        )
        rest = nodes, ticks.astype(np.int64), is_dated
        if self.scale == "returns":
            return Feed("prices", np.exp(values.cumsum(axis=0)), *rest)
        if self.scale == "roots":
            return Feed("counts", np.rint(np.maximum(values, 0) ** 2), *rest)
        return Feed("measurements", np.exp(values) if self.scale == "logarithms" else values, *rest)


def main_records(data: Path) -> dict[str, Record]:
    """The feeds on which the scan's constants were chosen, with other draws than the benchmark's."""
    return {
        "S&P 500": Record(sp500_returns(data), "returns", 504, 5),
        "yellow taxis": Record(yellow_roots(data), "roots", 180 * 24, 168, 168),
        "Danube": Record(np.log(_series(data, "danube")), "logarithms", 1460, 7),
        "Molène": Record(_series(data, "molene-weather"), "readings", 21 * 24, 6, 24),
    }


def other_records(data: Path) -> dict[str, Record]:
    """Other feeds, and shorter windows."""
    files = sorted((data / "prices/top43").glob("*.csv"))
    closes = pd.DataFrame(
        {file.stem: pd.read_csv(file, index_col=0, parse_dates=True)["Adj Close"] for file in files}
    )
    return {
        "large caps, a year": Record(_returns(closes.sort_index().loc["2000":]), "returns", 252, 5),
        "yellow taxis, 90 days": Record(yellow_roots(data), "roots", 90 * 24, 168, 168),
        "Danube, a year": Record(np.log(_series(data, "danube")), "logarithms", 365, 7),
        "Los Angeles loops": Record(_series(data, "los-loop"), "readings", 5 * 288, 36, 288),
        "chickenpox": Record(_series(data, "chickenpox"), "readings", 260, 4),
    }


def sp500_returns(data: Path) -> pd.DataFrame:
    quotes = pd.read_parquet(data / "prices/sp500-2012-2016.parquet")
    return _returns(
        quotes.assign(date=pd.to_datetime(quotes.date)).pivot(index="date", columns="ticker", values="close")
    )


def yellow_roots(data: Path) -> pd.DataFrame:
    """The zones with more than five pickups an hour."""
    rows = pd.concat(map(pd.read_parquet, sorted(data.glob("pickups/yellow-2019-h?-hourly.parquet"))))
    counts = rows.pivot(index="time", columns="zone", values="pickups").fillna(0)
    return np.sqrt(counts.loc[:, counts.mean() > 5])


def plant_records(data: Path) -> list[Feed]:
    """The Tennessee Eastman plant: the normal record, followed by each of the 21 faulty ones."""
    table = pd.read_parquet(data / "incidents/tennessee-eastman.parquet").set_index("fault")
    joined = (table.loc[[0, fault]].reset_index(drop=True) for fault in range(1, 22))
    return [Record(one, "readings", len(one), 1).delivered(one) for one in joined]


def _returns(closes: pd.DataFrame) -> pd.DataFrame:
    return np.log(closes.dropna(axis=1)).diff().dropna()


def _series(data: Path, name: str) -> pd.DataFrame:
    table = pd.read_parquet(data / "series" / name / "series.parquet")
    return table.set_index(table.columns[0])
