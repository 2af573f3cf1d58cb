"""The settings of the stocks source."""

import re

from pydantic import field_validator

from graphtide.tasks.common.settings import Settings


def fold_case(ticker: str) -> str:
    """In upper case, unless the case is mixed on purpose, as in BCpC, a preferred share that is not BCPC."""
    return ticker if re.search("[A-Z][a-z]+[A-Z]|[A-Z]{2}[a-z]", ticker) else ticker.upper()


class StockOptions(Settings):
    """Which firms become nodes."""

    tickers: tuple[str, ...] = ()
    """Keep only these tickers. By default all are kept."""

    @field_validator("tickers", mode="before")
    @classmethod
    def _split_at_commas(cls, tickers: object) -> object:
        return tickers.split(",") if isinstance(tickers, str) else tickers

    @field_validator("tickers")
    @classmethod
    def _sorted_once(cls, tickers: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(sorted({fold_case(ticker.strip()) for ticker in tickers} - {""}))
