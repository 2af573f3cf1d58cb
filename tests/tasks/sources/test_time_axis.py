import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.sources.spans import TICKS, Span
from graphtide.tasks.sources.time_axis import place, usual_step

RANDOM = np.random.default_rng(0)
MINUTES = 1_700_000_040 + 60.0 * np.arange(2000)


def ticks(seconds):
    return np.unique((np.asarray(seconds) * TICKS).astype(np.int64))


def dates(frequency):
    return pd.date_range("2000-01-03", periods=60, freq=frequency, unit="s").astype("int64")


@pytest.mark.parametrize(
    ("seconds", "step"),
    [
        (MINUTES[RANDOM.random(2000) < 0.4], "1 minute"),
        (MINUTES + RANDOM.uniform(-12, 12, 2000), "1 minute"),
        ((MINUTES + RANDOM.normal(0, 2, 2000)).round(), "1 minute"),
        (MINUTES[::7], "7 minutes"),
        (np.append(0, MINUTES), "1 minute"),
        (RANDOM.exponential(190, 2000).cumsum(), "5 minutes"),
        (dates("28D"), "4 weeks"),
        (dates("30D"), "30 days"),
        (dates("BME"), "1 month"),
        (dates("QS"), "3 months"),
    ],
)
def test_the_step_is_found_despite_gaps_and_jitter(seconds, step):
    assert str(usual_step([ticks(seconds)], is_dated=True)) == step


def test_nearly_empty_nodes_do_not_set_the_step():
    assert str(usual_step([ticks(MINUTES), *[ticks(MINUTES[::400])] * 3], is_dated=True)) == "1 minute"


def test_readings_about_the_turn_of_the_month_get_a_month_each():
    seconds = dates("MS") + 86_400 * RANDOM.integers(-2, 3, 60)
    assert np.diff(place(ticks(seconds), Span(1, "months"), is_native=True).steps).tolist() == [1] * 59


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("90min", "90 minutes"),
        ("2 Weeks", "2 weeks"),
        ("day", "1 day"),
        ("1q", "3 months"),
        ("24", "24 steps"),
    ],
)
def test_lengths_are_read_and_named(text, name):
    assert str(Span.parse(text)) == name


@pytest.mark.parametrize("text", ["", "5m", "0h", "-1d", "1.5mo", "1e99", "soon", "9" * 400])
def test_other_lengths_are_refused(text):
    with pytest.raises(ValueError, match="not a length of time"):
        Span.parse(text)
