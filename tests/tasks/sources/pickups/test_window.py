import io

import numpy as np
import pandas as pd
import pytest

from benchmarks.real_data_controls import counts
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COUNTS
from graphtide.tasks.common.windows_file import write_windows
from graphtide.tasks.sources.pickups.records import PickupData
from graphtide.tasks.sources.pickups.window import window
from graphtide.tasks.sources.window_settings import WindowSettings

DEFAULT = WindowSettings()


def clock(days=14, bin_hours=1):
    """Counts that say which hour they are from, and twice that in a second zone."""
    return counts(np.arange(0.0, 24 * days, bin_hours)[:, None] * [1, 2], bin_hours)


def poisson(days=28, rates=(30, 40, 50)):
    return np.random.default_rng(0).poisson(rates, (24 * days, len(rates))).astype(float)


def published(product):
    write_windows(product, file := io.BytesIO())
    return pd.read_parquet(file)


def first(product):
    return published(product).iloc[0]


def test_paper_sums_the_morning_and_the_afternoon():
    result = window(clock(), DEFAULT, "paper")
    assert result.record.processes == {"weekday": 10, "weekend": 4}
    assert (first(result).input, first(result).output) == (sum(range(6, 11)), sum(range(15, 20)))
    assert not result.warnings


def test_windows_snap_to_bins_and_say_so():
    result = window(clock(bin_hours=6), DEFAULT, "paper")
    assert (first(result).input, first(result).output) == (6, 12)
    assert "06:00-12:00 in, 12:00-18:00 out" in result.warnings[0]


def test_daily_counts_cannot_fill_two_windows_but_serve_auto():
    daily = counts(poisson(2), 24)
    with pytest.raises(InputError, match="24-hour bins"):
        window(daily, DEFAULT, "paper")
    assert sum(window(daily, DEFAULT, "auto").record.processes.values()) == 47


def test_a_users_windows_may_pass_midnight_and_processes_may_skip_days():
    processes = {"early": {"days": ["mon", "tue"]}, "summer": {"days": ["sun"], "months": [7]}}
    result = window(
        clock(), WindowSettings(input_hours=(22, 2), output_hours=(3, 5), processes=processes), "paper"
    )
    assert result.record.processes == {"early": 4}
    assert (first(result).input, first(result).output) == (22 + 23 + 24 + 25, 27 + 28)
    assert any("'summer' matches no day" in warning for warning in result.warnings)


def test_auto_takes_the_band_before_as_input():
    result = window(counts(poisson()), DEFAULT, "auto")
    assert len(result.record.processes) == 8
    rows = published(result).set_index(["sample", "node"])
    assert rows.input["2019-01-09 14:00", "n001"] == rows.output["2019-01-09 08:00", "n001"]


def test_auto_removes_a_shared_rhythm_and_shared_growth():
    hours = np.arange(24 * 140)[:, None]
    rate = 60 + 30 * np.sin(hours * 2 * np.pi / 24) + hours / 100
    raw = np.random.default_rng(0).poisson(rate * [1, 2]).astype(float)
    outputs = published(window(counts(raw), DEFAULT, "auto")).output.to_numpy().reshape(-1, 2)
    assert abs(np.corrcoef(outputs.T)[0, 1]) < 0.15 < 0.9 < np.corrcoef(raw.T)[0, 1]


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_missing_day_is_no_sample_and_no_input(method):
    rows = counts(poisson()).frame(COUNTS)
    holed = Product.of({COUNTS: rows[rows.time.dt.day != 10]}, PickupData(bin_hours=1))
    samples = published(window(holed, DEFAULT, method))["sample"]
    assert not samples.str.match(r"2019-01-10|2019-01-11 0[0-5]").any()
    assert samples.str.startswith("2019-01-11").any()


def test_nearly_empty_zones_are_left_out_and_named():
    result = window(counts(poisson(rates=(0, 0.003, 20, 30))), DEFAULT, "auto")
    assert list(result.record.left_out) == ["n000", "n001"]
    assert "n000, n001 (no or nearly no pickups)" in result.warnings[0]


@pytest.mark.parametrize(
    ("values", "message"), [(poisson()[:7], "Too little data"), (poisson(rates=(0, 9)), "at least 2 nodes")]
)
def test_too_little_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        window(counts(values), DEFAULT, "auto")
