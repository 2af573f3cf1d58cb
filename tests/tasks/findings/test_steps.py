import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.findings.observations import Observations
from graphtide.tasks.findings.review import review


def level(*changes):
    """A factor for each of 181 days, from (first day, days, factor)."""
    factors = np.ones(181)
    for first, days, factor in changes:
        factors[first : first + days] *= factor
    return factors


def spans(findings):
    return [(finding["kind"], finding["start"], finding["end"]) for finding in findings]


@pytest.mark.parametrize(
    "factors",
    [
        pytest.param(level((40, 2, 0.1), (100, 3, 0.2)), id="storms"),
        pytest.param(level((80, 11, 0.6)), id="holidays"),
        pytest.param(level((172, 9, 0.5)), id="holidays at the end"),
        pytest.param(np.geomspace(1, 30, 181), id="exponential growth"),
        pytest.param(np.linspace(0.1, 5, 181), id="linear growth"),
        pytest.param(1 + 0.7 * np.sin(np.arange(181) / 20), id="seasons"),
    ],
)
def test_the_ways_of_a_city_are_no_findings(audit, counts, factors):
    findings, kept = audit("counts", counts(factors))
    assert findings == []
    assert len(kept) == 181 * 24


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([(59, 31, 0.65)], [("step", "2021-03-01", "2021-03-31")]),
        ([(31, 28, 2)], [("step", "2021-02-01", "2021-02-28"), ("step", "2021-03-01", "2021-06-30")]),
        ([(31, 150, 0.5)], [("step", "2021-02-01", "2021-06-30")]),
        (
            [(31, 150, 0.5), (60, 121, 0.5)],
            [("step", "2021-02-01", "2021-03-01"), ("step", "2021-03-02", "2021-06-30")],
        ),
        ([(151, 30, 0.45), (159, 22, 0.1)], [("collapse", "2021-06-01", "2021-06-30")]),
        (
            [(0, 31, 0.5), (151, 30, 0.5)],
            [("step", "2021-01-01", "2021-01-31"), ("step", "2021-06-01", "2021-06-30")],
        ),
    ],
)
def test_both_sides_of_a_lasting_step_are_kept(audit, counts, changes, expected):
    frame = counts(level(*changes))
    findings, kept = audit("counts", frame)
    assert spans(findings) == expected
    assert {finding["action"] for finding in findings} == {"cleaned_apart"}
    assert len(kept) == len(frame)


@pytest.mark.parametrize(("first", "days"), [(178, 3), (90, 7)])
def test_a_brief_collapse_is_left_out(audit, counts, first, days):
    (finding,), kept = audit("counts", counts(level((first, days, 0.03))))
    assert (finding["kind"], finding["action"]) == ("collapse", "days_left_out")
    assert len(kept) == (181 - days) * 24
    assert kept[finding["start"] : finding["end"]].empty


def test_a_step_is_found_amid_growth(audit, counts):
    findings, _ = audit("counts", counts(np.geomspace(1, 4, 181) * level((120, 31, 0.5))))
    assert spans(findings) == [("step", "2021-05-01", "2021-05-31")]


@pytest.fixture
def readings():
    times = pd.date_range("2021-01-01", "2021-06-30 18:00", freq="6h")
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 8)), times).add_prefix("s")


@pytest.mark.parametrize(("shift", "scale", "word"), [(3, 1, "level"), (0, 10, "scale")])
def test_a_change_of_unit_is_a_step_with_or_without_dates(audit, readings, shift, scale, word):
    assert audit("measurements", readings)[0] == []
    readings.loc["2021-05-01":] = shift + scale * readings.loc["2021-05-01":]
    (finding,), _ = audit("measurements", readings)
    assert spans([finding]) == [("step", "2021-05-01", "2021-06-30")]
    assert word in finding["message"]

    (finding,), _ = audit("measurements", readings.reset_index(drop=True))
    assert (finding["kind"], finding["start"]) == ("step", None)
    (earlier,), _ = audit("measurements", readings.reset_index(drop=True)[:650])
    assert earlier["id"] == finding["id"]


def test_a_wandering_level_and_a_flood_are_no_steps(audit, readings):
    assert audit("measurements", readings.add(readings["s0"], axis=0).cumsum())[0] == []
    since = np.arange(len(readings)) / 4 - 90
    flood = 1 + 12 * np.where(since > 0, (1 - np.exp(-since)) * np.exp(-np.abs(since) / 4), 0)
    assert audit("measurements", np.exp(0.3 * readings).mul(flood, axis=0))[0] == []


@pytest.mark.parametrize(("spread", "found"), [(0, 1), (0.5, 0)])
def test_a_lasting_rise_is_a_step_only_if_the_nodes_rise_alike(audit, spread, found):
    rng, times = np.random.default_rng(0), pd.date_range("2021-01-01", periods=180)
    logarithms = rng.normal(0, 0.05, (180, 20))
    logarithms[100:] += 0.9 + spread * np.linspace(-1, 1, 20)
    assert len(audit("measurements", pd.DataFrame(np.exp(logarithms), times).add_prefix("g"))[0]) == found


def test_the_sides_part_at_the_very_sample_of_a_change_of_unit(readings):
    readings["2021-05-01 12:00":] += 10
    data = Observations("measurements", readings.to_numpy(), readings.index, list(readings), lambda *_: {})
    assert review(DataRecord(), data).record.breaks == ["2021-05-01T12:00:00"]


@pytest.mark.parametrize("first", ["2021-01-01 00:00", "2021-01-01 23:50"])
def test_an_export_may_begin_and_end_within_minutes_of_midnight(audit, first):
    times = pd.date_range(first, "2021-01-20 00:00", freq="10min")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 8)), times).add_prefix("s")
    findings, kept = audit("measurements", frame)
    assert (findings, len(kept)) == ([], len(frame))
    (finding,), _ = audit("measurements", frame.drop(frame.loc["2021-01-10 00:10":"2021-01-10 23:50"].index))
    assert (finding["kind"], finding["start"]) == ("collapse", "2021-01-10")


def test_an_unfinished_last_day_is_measured_by_the_days_beside_it(audit):
    times = pd.date_range("2021-01-01", "2021-03-01 07:00", freq="5min")
    times = times[(times >= "2021-02-02") | (times.minute % 15 == 0)]
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 8)), times).add_prefix("s")
    assert spans(audit("measurements", frame)[0]) == [("step", "2021-02-02", "2021-03-01")]
