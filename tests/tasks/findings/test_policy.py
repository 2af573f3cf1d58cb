"""What the policy keeps, and how a user overrules it."""

import itertools

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.findings import review
from graphtide.tasks.findings.policy import _largest_complete_block


def gauges(days=1000, nodes=6):
    times = pd.date_range("2020-01-01", periods=days)
    return pd.DataFrame(np.random.default_rng(0).normal(size=(days, nodes)), times).add_prefix("n")


def test_a_node_that_has_stopped_is_left_out_however_few_days_it_lacks(audit):
    frame = gauges()
    frame.iloc[-10:, 0] = np.nan
    (finding,), kept = audit("measurements", frame)
    assert finding["action"] == "nodes_left_out"
    assert kept.equals(frame.drop(columns="n0"))


@pytest.mark.parametrize(("back", "shape"), [(1, (1000, 5)), (7, (900, 6))])
def test_a_node_returns_to_the_graph_once_it_has_been_back_for_a_week(audit, back, shape):
    frame = gauges()
    frame.iloc[-100 - back : -back, 0] = np.nan
    assert audit("measurements", frame)[1].shape == shape


def test_the_newest_days_are_given_up_only_if_no_graph_is_left_without_them(audit):
    frame = gauges(nodes=3)
    frame.iloc[-100:, 1:] = np.nan
    assert audit("measurements", frame)[1].equals(frame[:-100])


def test_nodes_that_start_late_are_weighed_together(audit):
    frame = gauges(1200)
    for node, start in zip(range(2, 6), (600, 610, 620, 630), strict=True):
        frame.iloc[:start, node] = np.nan
    assert audit("measurements", frame)[1].equals(frame[630:])
    frame.iloc[:1100, 5] = np.nan
    findings, kept = audit("measurements", frame)
    assert kept.equals(frame.iloc[620:, :5])
    assert f"--start {frame.index[1100].date()}" in findings[-1]["message"]


def test_a_few_long_records_do_not_push_out_most_nodes(audit):
    frame = gauges(3000, 10)
    frame.iloc[:-300, 2:] = np.nan
    assert audit("measurements", frame)[1].shape == (300, 10)
    frame.iloc[:-20, 2:] = np.nan
    assert audit("measurements", frame)[1].shape == (3000, 2)


def test_no_choice_of_late_nodes_keeps_more_values():
    rng = np.random.default_rng(0)
    for _ in range(30):
        holes = np.arange(40)[:, None] < rng.integers(30, size=7)

        def values(nodes, holes=holes):
            return len(nodes) * (~holes[:, list(nodes)].any(axis=1)).sum()

        choices = (nodes for size in range(2, 8) for nodes in itertools.combinations(range(7), size))
        assert values(np.flatnonzero(_largest_complete_block(holes))) == max(map(values, choices))


def test_reporting_lists_the_same_findings_and_leaves_nothing_out(audit, counts):
    frame = counts()
    frame.loc["2021-06-01":, "a"] = 0
    frame["2021-02-01":"2021-02-10"] *= 2
    frame["2021-04-01":"2021-04-06"] //= 20
    repaired, _ = audit("counts", frame)
    reported, kept = audit("counts", frame, repair=False)
    assert [finding["action"] for finding in repaired] == ["counted_once", "days_left_out", "nodes_left_out"]
    assert [(one["id"], one["action"]) for one in reported] == [(one["id"], "none") for one in repaired]
    assert kept is frame


def test_an_excluded_node_raises_no_finding(audit, counts):
    frame = counts()
    frame.loc["2021-06-01":, "a"] = 0
    findings, kept = audit("counts", frame, excluded={"a"})
    assert findings == []
    assert kept.equals(frame.drop(columns="a"))


def test_a_new_kind_of_finding_is_one_function_and_one_line(audit, monkeypatch):
    def negative_days(audit):
        for day in np.flatnonzero(audit.by_day((audit.values < -100).any(axis=1))):
            yield audit.finding("negative", "A value is far below zero.", (day, day))

    monkeypatch.setattr(review, "DETECTORS", ([*review.DETECTORS[0], negative_days], *review.DETECTORS[1:]))
    frame = gauges()
    frame.loc["2020-03-05", "n1"] = -500
    (finding,), kept = audit("measurements", frame)
    assert (finding["id"], finding["action"]) == ("negative-2020-03-05", "days_left_out")
    assert kept.equals(frame.drop(pd.Timestamp("2020-03-05")))
