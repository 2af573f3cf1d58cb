import numpy as np
import pandas as pd
import pytest

from graphtide.flows.studies.simulate.planted import compare_fault
from graphtide.flows.studies.simulate.series import simulate_series
from graphtide.tasks.common.anomaly_sentences import Sentence
from tests.support import run

NODES = [f"n{number}" for number in range(12)]


def network(rows):
    """Node i is in group i % 3."""
    generator = np.random.default_rng(0)
    groups = generator.normal(size=(rows, 3))[:, np.arange(12) % 3]
    return generator.normal(size=(rows, 1)) + groups + 0.5 * generator.normal(size=(rows, 12))


def scanned(source, table, folder, **settings):
    table.to_csv(folder / "table.csv")
    return run(source, folder / "table.csv", folder / "out", resamples=0, **settings)


def steps_with_offset():
    values = network(400)
    values[250:330, 4] += 2.5
    return pd.DataFrame(values, pd.RangeIndex(1000, 1400, name="step"), NODES)


def test_the_fault_of_the_demo_is_found(tmp_path):
    planted = simulate_series(tmp_path, months=2, faulty=True)
    result = run("series", planted.paths, tmp_path / "out", resamples=0)
    [found] = result.anomalies.itertuples()
    assert (found.node, found.kind, pd.isna(found.end)) == (planted.fault.node, "level", True)
    assert abs(pd.Timestamp(found.start) - pd.Timestamp(planted.fault.start)) < pd.Timedelta(hours=12)
    assert "reports 0 other nodes" in compare_fault(planted.fault, result.anomalies)
    assert "missed it" in compare_fault(planted.fault, result.anomalies[:0])


def test_exchanged_tickers_are_named_and_traced(tmp_path):
    returns, days = network(500) / 100, pd.bdate_range("2022-01-03", periods=500, name="date")
    returns[400:, [0, 1]] = returns[400:, [1, 0]]
    closes = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, [node.upper() for node in NODES])
    result = scanned(
        "stocks", closes.melt(var_name="ticker", value_name="close", ignore_index=False), tmp_path
    )
    found = result.anomalies
    assert found[["node", "kind"]].to_numpy().tolist() == [["N0", "links"], ["N1", "links"]]
    assert abs(days.get_loc(found.start[0]) - 400) <= 3
    assert found.message[0].startswith(
        f"Since {found.start[0]}, N0 and N1 have behaved as if they were exchanged"
    )
    assert set(result.manifest["scan"]["neighbours"]["N0"]) == {"N3", "N6", "N9"}
    trace = result.table("anomaly_traces").query("node == 'N0'")
    assert trace.time.iloc[[0, -1]].tolist() == ["2022-01-03", f"{days[-1]:%Y-%m-%d}"]
    assert trace.agreement[:140].mean() > 0.9 > 0.6 > trace.agreement[170:].mean()


def test_a_zone_that_gains_is_found_beneath_its_daily_cycle(tmp_path):
    times = pd.date_range("2024-01-01", periods=24 * 56, freq="h", name="time")
    roots = 12 + 4 * np.sin(2 * np.pi * (np.arange(len(times))[:, None] / 24 + np.arange(12) / 12))
    roots += 0.6 * network(len(times))
    roots[1080:, 2] += 1.2
    counts = pd.DataFrame(np.rint(roots**2).astype(int), times, range(1, 13))
    table = counts.melt(var_name="zone", value_name="pickups", ignore_index=False)
    [found] = scanned("pickups", table, tmp_path, pickups={"zones": "all"}).anomalies.itertuples()
    assert (found.node, found.kind) == ("3", "level")
    assert abs(pd.Timestamp(found.start) - times[1080]) <= pd.Timedelta(hours=6)


def test_signals_are_placed_by_the_numbers_of_their_samples(tmp_path):
    parts = []
    for process, scale in (("a", 1), ("b", 3)):
        inputs = scale * np.random.default_rng(scale).normal(size=(300, 12))
        outputs = inputs @ (np.eye(12) + (np.arange(12) % 3 == np.arange(12)[:, None] % 3))
        outputs[220:, 5] += 4 * scale
        index = pd.MultiIndex.from_product(
            [[process], range(300), NODES], names=["process", "sample", "node"]
        )
        parts.append(pd.DataFrame({"input": inputs.ravel(), "output": outputs.ravel()}, index))
    [found] = scanned("signals", pd.concat(parts), tmp_path, links="direct").anomalies.itertuples()
    assert found.node == "n5"
    assert int(found.start) == pytest.approx(220, abs=2)


def test_an_anomaly_that_ended_is_told_in_steps(tmp_path):
    [found] = scanned("series", steps_with_offset(), tmp_path).anomalies.itertuples()
    assert (found.node, found.start, found.end) == ("n4", "1250", "1329")
    assert found.message.startswith("From step 1250 to step 1329, the readings of n4 stayed 1.")


def test_the_user_can_raise_the_threshold_or_skip_the_scan(tmp_path):
    strict = scanned("series", steps_with_offset(), tmp_path, anomaly_threshold=100)
    assert (len(strict.anomalies), strict.manifest["scan"]["threshold"]) == (0, 100)
    skipped = scanned("series", steps_with_offset(), tmp_path, skip_scan=True)
    assert skipped.anomalies.empty
    assert "--skip-scan" in skipped.manifest["scan"]["skipped"]


def test_a_window_that_is_too_small_says_that_it_was_not_scanned(tmp_path):
    result = scanned("series", steps_with_offset().iloc[:, :4], tmp_path)
    assert result.manifest["scan"]["skipped"].endswith("the window has 400 samples of 4 nodes.")


def test_labels_stay_text_in_a_sentence():
    assert Sentence("{0} left {1}.", ["{1}", "b"]).text({"b": "{0.real}"}) == "{1} left {0.real}."
