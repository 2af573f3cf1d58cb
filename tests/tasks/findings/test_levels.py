import numpy as np
import pandas as pd
import pytest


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
        ([(31, 28, 2)], [("step", "2021-02-01", "2021-02-28")]),
        ([(31, 150, 0.5)], [("step", "2021-01-01", "2021-01-31")]),
        ([(178, 3, 0.03)], [("collapse", "2021-06-28", "2021-06-30")]),
        ([(151, 30, 0.45), (159, 22, 0.1)], [("collapse", "2021-06-01", "2021-06-30")]),
        (
            [(0, 31, 0.5), (151, 30, 0.5)],
            [("step", "2021-01-01", "2021-01-31"), ("step", "2021-06-01", "2021-06-30")],
        ),
    ],
)
def test_the_lesser_side_of_a_step_is_left_out(audit, counts, changes, expected):
    frame = counts(level(*changes))
    findings, kept = audit("counts", frame)
    assert spans(findings) == expected
    assert len(kept) == len(frame) - sum(len(frame[start:end]) for _, start, end in expected)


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

    (finding,), kept = audit("measurements", readings.reset_index(drop=True))
    assert (finding["kind"], finding["start"]) == ("step", None)
    assert kept.index[-1] == pytest.approx(480, abs=8)


def test_a_wandering_level_and_a_flood_are_no_steps(audit, readings):
    assert audit("measurements", readings.add(readings["s0"], axis=0).cumsum())[0] == []
    since = np.arange(len(readings)) / 4 - 90
    flood = 1 + 12 * np.where(since > 0, (1 - np.exp(-since)) * np.exp(-np.abs(since) / 4), 0)
    assert audit("measurements", np.exp(0.3 * readings).mul(flood, axis=0))[0] == []
