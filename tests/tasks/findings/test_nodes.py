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


def test_nodes_that_rarely_report_or_rarely_change_are_not_silent(audit):
    times, rng = pd.date_range("2021-01-04", periods=14 * 24, freq="h"), np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(len(times), 3)), times, list("abc"))
    frame["two requests"] = pd.Series(1.0 + np.arange(2), times[[5, 300]])
    frame["battery"] = 100.0 - np.repeat(np.arange(29), [10] * 14 + [56] + [10] * 14)
    frame["memory"] = np.repeat([512.0, 513.0, 520.0], [3, 300, 33])
    frame["bus stop"] = rng.poisson(2, len(times)) * ((times.hour > 6) & (times.day != 10))
    frame["bus stop without zeros"] = frame["bus stop"].where(frame["bus stop"] > 1)
    assert audit("measurements", frame)[0] == []


def test_a_stop_keeps_its_id_as_plain_steps_arrive(audit):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1300, 4)), columns=list("abcd"))
    frame.loc[803:, "a"] = np.nan
    ((early,), _), ((late,), _) = (audit("measurements", frame[:size]) for size in (990, 1300))
    assert early["id"] == late["id"]


def test_a_value_may_stand_still_where_many_nodes_do_so_in_turn(audit):
    times = pd.date_range("2021-01-01", periods=1200, freq="h")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1200, 9)), times).add_prefix("g")
    frame.iloc[100:170, 0] = 1.0
    assert len(audit("measurements", frame)[0]) == 1
    for node in range(1, 9):
        frame.iloc[110 * node + 100 : 110 * node + 140, node] = 1.0
    assert audit("measurements", frame)[0] == []
