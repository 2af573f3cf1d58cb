import pytest
from pydantic import ValidationError

from graphtide.tasks.io.tables.options import ReadOptions
from graphtide.tasks.sources.pickups.options import PickupOptions
from graphtide.tasks.sources.stocks.options import StockOptions


@pytest.mark.parametrize(
    ("model", "values", "hint"),
    [
        (ReadOptions, {"local_timezone": "Lisbon"}, "Europe/Lisbon"),
        (ReadOptions, {"data_timezone": "../etc"}, "not a time zone"),
        (ReadOptions, {"encoding": "base64"}, "not a text encoding"),
        (ReadOptions, {"delimiter": "::"}, "one character"),
        (ReadOptions, {"date_format": "DD/MM/YYYY"}, "strptime"),
        (PickupOptions, {"zones": 2}, "at least 3"),
        (PickupOptions, {"zones": "many"}, "all"),
    ],
)
def test_bad_values_are_refused_with_an_example(model, values, hint):
    with pytest.raises(ValidationError, match=hint):
        model(**values)


def test_values_take_one_form():
    assert StockOptions(tickers="msft, AAPL,,aapl").tickers == ("AAPL", "MSFT")
    assert PickupOptions(zones="ALL").zones == "all"
    assert PickupOptions(zones="12").zones == 12
    assert ReadOptions(delimiter="tab").delimiter == "\t"
