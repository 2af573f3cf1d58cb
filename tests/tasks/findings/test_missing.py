import numpy as np
import pandas as pd
import pytest

WEEKDAYS = pd.bdate_range("2020-01-01", "2021-12-31")


def spans(findings):
    return [(finding["kind"], finding["start"], finding["end"]) for finding in findings]


def without(frame, start, end):
    return frame.drop(frame[start:end].index)


def test_a_day_without_rows_or_with_only_zeros_is_missing(audit, counts):
    frame = without(counts(), "2021-02-10", "2021-02-10")
    frame["2021-04-03":"2021-04-05"] = 0
    findings, kept = audit("counts", frame)
    assert spans(findings) == [
        ("missing_days", "2021-02-10", "2021-02-10"),
        ("missing_days", "2021-04-03", "2021-04-05"),
    ]
    assert kept["2021-04-03":"2021-04-05"].empty


def test_a_service_may_close_on_weekends_and_holidays(audit, counts):
    frame = without(counts(), "2021-04-02", "2021-04-05")
    frame = frame[frame.index.day_of_week < 5]
    assert audit("counts", frame)[0] == []
    findings, _ = audit("counts", without(frame, "2021-05-08", "2021-05-16"))
    assert spans(findings) == [("missing_days", "2021-05-10", "2021-05-14")]


def test_a_closed_market_is_told_from_missing_days_by_its_prices(audit, prices):
    week = pd.bdate_range("2021-05-03", "2021-05-07")
    opens, closes = prices(WEEKDAYS.difference(week))
    assert audit("prices", closes, opens)[0] == []
    opens, closes = prices(WEEKDAYS)
    assert spans(audit("prices", closes.drop(week), opens)[0]) == [
        ("missing_days", "2021-05-03", "2021-05-07")
    ]


def test_a_closure_that_comes_every_year_is_no_finding(audit, prices):
    opens, closes = prices(WEEKDAYS)
    closes = without(without(closes, "2020-01-24", "2020-01-31"), "2021-02-11", "2021-02-17")
    assert audit("prices", closes, opens)[0] == []


@pytest.mark.parametrize("frequency", ["W", "MS"])
def test_coarse_data_misses_its_own_steps(audit, frequency):
    times = pd.date_range("2015-01-01", periods=60, freq=frequency)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), times, list("abc"))
    assert audit("measurements", frame)[0] == []
    assert [finding["kind"] for finding in audit("measurements", frame.drop(times[30:33]))[0]] == [
        "missing_days"
    ]


def test_sporadic_data_misses_only_an_improbable_stretch(audit):
    rng = np.random.default_rng(0)
    days = pd.date_range("2021-01-01", "2021-12-31")
    frame = pd.DataFrame(rng.normal(size=(365, 3)), days, list("abc"))[rng.random(365) < 0.7]
    assert audit("measurements", frame)[0] == []
    (finding,), _ = audit("measurements", without(frame, "2021-06-01", "2021-06-30"))
    assert finding["start"] <= "2021-06-01" < "2021-06-30" <= finding["end"]


def test_plain_steps_that_are_skipped_are_missing(audit):
    steps = np.r_[:200, 202:300, 350:500]
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(steps), 3)), steps, list("abc"))
    (finding,), _ = audit("measurements", frame, steps=steps)
    assert "between samples 299 and 350 (50 steps)" in finding["message"]


@pytest.mark.parametrize("steps", [np.r_[:200, 300:500], np.r_[:90, 100:250, 1000:1200]])
def test_the_jumps_between_stacked_recordings_are_not_missing(audit, steps):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(steps), 3)), steps, list("abc"))
    assert audit("measurements", frame, steps=steps)[0] == []
