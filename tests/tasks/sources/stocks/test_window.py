import numpy as np
import pytest

from benchmarks.real_data_controls import prices
from graphtide.tasks.common.arrays import processes_of
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PRICES
from graphtide.tasks.sources.stocks.records import StockData
from graphtide.tasks.sources.stocks.window import window
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.prepare.cleaning import normal_scores

DEFAULT = WindowSettings()
GAPS, SESSIONS = np.random.default_rng(0).normal(scale=0.01, size=(2, 260, 6))


def cut(assembled, settings=DEFAULT, method="auto"):
    return processes_of(window(assembled, settings, method))[1]


def test_paper_takes_open_and_close_by_quarter():
    assembled = prices(GAPS, SESSIONS)
    processes = cut(assembled, method="paper")
    assert {name: len(one.blocks) for name, one in processes.items()} == {
        "Q1": 65,
        "Q2": 65,
        "Q3": 65,
        "Q4": 65,
    }
    day = assembled.frame(PRICES).head(6)
    assert processes["Q1"].inputs[0].tolist() == day.open.tolist()
    assert processes["Q1"].outputs[0].tolist() == day.close.tolist()


def test_auto_takes_each_return_as_the_output_of_the_one_before():
    processes = cut(prices(GAPS, SESSIONS))
    expected = {
        "day": (GAPS[1:], (GAPS + SESSIONS)[1:]),
        "session": (GAPS[1:], SESSIONS[1:]),
        "night": (SESSIONS[:-1], GAPS[1:]),
    }
    for name, (inputs, outputs) in expected.items():
        np.testing.assert_allclose(processes[name].inputs, normal_scores(inputs))
        np.testing.assert_allclose(processes[name].outputs, normal_scores(outputs))


def test_a_session_that_only_spreads_the_gap_is_no_process_of_its_own():
    ring = np.roll(np.eye(6), 1, axis=0)
    assert list(cut(prices(GAPS, 0.4 * GAPS @ (ring + ring.T) + 0.2 * SESSIONS))) == ["day"]


@pytest.mark.parametrize("returns", [(0 * GAPS, SESSIONS), (SESSIONS, 0 * GAPS)])
def test_opens_that_repeat_a_close_are_ignored(returns):
    result = window(prices(*returns), DEFAULT, "auto")
    assert "only closing prices" in result.warnings[0]
    np.testing.assert_allclose(processes_of(result)[1]["day"].inputs, normal_scores(SESSIONS[1:-1]))


def test_one_tickers_missing_day_costs_the_others_nothing_and_no_return_spans_a_missing_month():
    rows = prices(GAPS, SESSIONS).frame(PRICES).drop(index=100)
    day = cut(Product.of({PRICES: rows[rows.date.dt.month != 6]}, StockData()))["day"]
    assert len(day.blocks) == 260 - 21 - 2
    assert np.isfinite(day.outputs).all()


def test_users_choose_the_signals_and_the_processes():
    settings = WindowSettings(
        input_price="overnight", output_price="intraday", processes={"monday": {"days": ["mon"]}}
    )
    (monday,) = cut(prices(GAPS, SESSIONS), settings, "paper").values()
    np.testing.assert_allclose(monday.outputs, SESSIONS[5::5])
    with pytest.raises(InputError, match="both 'close'"):
        cut(prices(GAPS, SESSIONS), WindowSettings(input_price="close"), "paper")
