import numpy as np
import pandas as pd
import pytest

SPANS = {"may.csv": ["2021-01-01", "2021-05-31"], "june.csv": ["2021-06-01", "2021-06-12"]}


def test_a_last_file_that_ends_at_noon_is_cut_and_one_that_ends_at_midnight_is_not(audit, counts):
    assert audit("counts", counts()[:"2021-06-12"], spans=SPANS)[0] == []
    (finding,), kept = audit("counts", counts()[:"2021-06-12 12:00"], spans=SPANS)
    assert (finding["kind"], finding["start"], finding["files"]) == ("cut_short", "2021-06-12", ["june.csv"])
    assert kept.index[-1] == pd.Timestamp("2021-06-11 23:00")


def test_files_of_utc_days_may_end_in_the_local_evening(audit, counts):
    spans = SPANS | {"june.csv": ["2021-05-31", "2021-06-12"]}
    assert audit("counts", counts()[:"2021-06-12 18:00"], spans=spans)[0] == []


def test_one_export_of_readings_may_end_at_any_hour_but_not_within_a_sample(audit, counts):
    frame, spans = counts()[:"2021-06-12 12:00"], {"all.csv": ["2021-01-01", "2021-06-12"]}
    assert audit("measurements", frame, spans=spans)[0] == []
    flaky = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.3)
    assert audit("measurements", flaky, spans=spans)[0] == []
    frame.iloc[-1, 5:] = np.nan
    (finding,), _ = audit("measurements", frame, spans=spans)
    assert (finding["kind"], finding["nodes"]) == ("cut_short", ["f", "g", "h"])


@pytest.mark.parametrize(("name", "found"), [("july.csv.gz", 1), ("x/part-00003.csv", 0), ("7.parquet", 0)])
def test_a_table_without_rows_is_cut_short(audit, counts, name, found):
    assert len(audit("counts", counts()[:"2021-06-12"], spans=SPANS, empty_files=[name])[0]) == found


@pytest.mark.parametrize(
    ("absent", "found"),
    [(["s2", "s5", "s11"], 0), (["s9", "s10", "s11"], 1), (["s7", "s8", "s9"], 1)],
    ids=["late reporters", "the last by number", "the last as text"],
)
def test_the_newest_readings_may_be_ragged_but_not_cut(audit, absent, found):
    times = pd.date_range("2001-01-01", periods=200, freq="MS")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 12)), times).add_prefix("s")
    frame.loc[times[-1], absent] = np.nan
    findings, kept = audit("measurements", frame, spans={"all.csv": ["2001-01-01", "2017-08-01"]})
    assert [finding["kind"] for finding in findings] == ["cut_short"] * found
    assert kept.shape == frame.shape


@pytest.mark.parametrize(("absent", "found"), [([1, 4], 0), ([-2, -1], 1)], ids=["late funds", "a cut"])
def test_the_newest_prices_may_be_ragged_but_not_cut(audit, prices, absent, found):
    frame = prices(pd.bdate_range("2021-01-04", periods=200))[1]
    frame.iloc[-1, absent] = np.nan
    spans = {"all.csv": [str(frame.index[end].date()) for end in (0, -1)]}
    assert [finding["kind"] for finding in audit("prices", frame, spans=spans)[0]] == ["cut_short"] * found
