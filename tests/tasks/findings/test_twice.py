import pandas as pd
import pytest


@pytest.mark.parametrize("factor", [2, 3, 4])
@pytest.mark.parametrize(
    "stretch", [slice("2021-03-01", "2021-03-10"), slice("2021-06-30 09:00", None), slice(None)]
)
def test_counts_delivered_again_count_once(audit, counts, factor, stretch):
    frame = counts()
    frame.loc[stretch] *= factor
    (finding,), kept = audit("counts", frame)
    assert (finding["kind"], finding["action"]) == ("delivered_twice", "counted_once")
    assert finding["start"] == str(frame[stretch].index[0].date())
    pd.testing.assert_frame_equal(kept, counts())


def test_counts_rounded_to_tens_are_not_doubled(audit, counts):
    assert audit("counts", counts().round(-1))[0] == []


def test_a_week_sent_again_under_new_dates_is_left_out(audit, counts):
    frame = counts()
    frame["2021-03-08":"2021-03-14"] = frame["2021-03-01":"2021-03-07"].to_numpy()
    (finding,), kept = audit("counts", frame)
    assert (
        "from 2021-03-08 to 2021-03-14 is a copy of that from 2021-03-01 to 2021-03-07" in finding["message"]
    )
    assert len(kept) == 174 * 24


def test_prices_carried_over_weekends_are_no_copies(audit, prices):
    opens, closes = (
        frame.asfreq("D", "ffill") for frame in prices(pd.bdate_range("2021-01-01", "2021-12-31"))
    )
    assert audit("prices", closes, opens)[0] == []


@pytest.mark.parametrize(("day", "found"), [("2021-02-02", 1), ("2020-02-02", 0)])
def test_repeated_rows_are_a_finding_only_within_the_period(audit, counts, day, found):
    inputs = [{"path": "a.csv", "rows_used": 9, "dropped": {"delivered twice": 3}}]
    files = {"spans": {"a.csv": ["2020-01-01", "2021-06-30"]}, "repeats": {"a.csv": [day, day]}}
    assert len(audit("counts", counts(), inputs=inputs, **files)[0]) == found


def test_each_second_delivery_is_a_finding_of_its_own(audit, counts):
    days = [str(day.date()) for day in pd.date_range("2021-01-10", "2021-01-14")] + ["2021-03-03"]
    inputs = [{"path": "a.csv", "rows_used": 9, "dropped": {"delivered twice": 3}}]
    files = {"spans": {"a.csv": ["2021-01-01", "2021-06-30"]}, "repeats": {"a.csv": days}}
    findings, _ = audit("counts", counts(), inputs=inputs, **files)
    assert [finding["id"] for finding in findings] == ["twice-2021-01-10", "twice-2021-03-03"]
