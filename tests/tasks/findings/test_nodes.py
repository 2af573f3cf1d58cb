import numpy as np
import pandas as pd


def test_whichever_loses_less_is_left_out_the_node_or_its_days(audit, counts):
    frame = counts()
    frame.loc["2021-04-01":, "a"] = 0
    frame.loc["2021-02-01":"2021-02-06", ["b", "c"]] = 0
    (gap, stop), kept = audit("counts", frame)
    assert (stop["kind"], stop["start"], stop["nodes"]) == ("node_stops", "2021-04-01", ["a"])
    assert (gap["kind"], gap["end"], gap["nodes"]) == ("node_gap", "2021-02-06", ["b", "c"])
    assert (stop["action"], gap["action"]) == ("nodes_left_out", "days_left_out")
    assert kept.shape == (175 * 24, 7)


def test_a_trickle_is_silence_too(audit, counts):
    frame = counts()
    frame.loc[:"2021-02-28", "a"] = frame.loc[:"2021-02-28", "a"] // 30
    assert [finding["kind"] for finding in audit("counts", frame)[0]] == ["node_starts"]


def test_quiet_zones_and_zones_with_events_are_often_silent(audit, counts):
    frame, rng = counts(), np.random.default_rng(1)
    frame["a"] = rng.poisson(0.02, len(frame))
    frame["b"] *= (rng.random(181) < 0.15).repeat(24)
    frame["c"] *= frame.index.day_of_week < 5
    frame.loc["2021-04-02":"2021-04-05", "d"] = 0
    assert audit("counts", frame)[0] == []


def test_a_stuck_sensor_stops_but_a_dry_rain_gauge_does_not(audit):
    times, rng = pd.date_range("2021-01-01", periods=2400, freq="h"), np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(2400, 4)), times, list("abcd"))
    frame["d"] = rng.exponential(size=2400) * (rng.random(100) < 0.3).repeat(24)
    assert audit("measurements", frame)[0] == []
    frame.loc["2021-03-01":, "a"] = frame.loc["2021-02-28 23:00", "a"]
    (finding,), kept = audit("measurements", frame)
    assert (finding["kind"], finding["start"], list(kept)) == ("node_stops", "2021-03-01", list("bcd"))


def test_another_exchange_may_be_closed_for_a_week(audit, prices):
    opens, closes = prices(pd.bdate_range("2021-01-01", "2021-12-31"))
    closes.loc["2021-10-01":"2021-10-08", ["T1", "T2"]] = np.nan
    assert audit("prices", closes, opens)[0] == []
    closes.loc["2021-03-01":"2021-03-19", "T3"] = np.nan
    (finding,), _ = audit("prices", closes, opens)
    assert (finding["kind"], finding["nodes"], finding["action"]) == ("node_gap", ["T3"], "none")
