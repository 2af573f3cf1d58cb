import numpy as np
import pytest
from scipy.signal import lfilter

from gsp_core.anomalies.scan import FEWEST_NODES, FEWEST_ROWS, default_threshold, find_anomalies
from gsp_core.anomalies.signals import deviations

pytestmark = pytest.mark.filterwarnings("error")


def network(seed=0, rows=960, nodes=24, noise=0.4, shared=1.0, local=0.7, memory=0.5):
    """Nodes of unit variance in four groups. Node i is in group i % 4."""
    generator = np.random.default_rng(seed)
    factors = generator.normal(size=(rows, 5))
    values = shared * factors[:, 4:] + local * factors[:, np.arange(nodes) % 4]
    values = lfilter([1], [1, -memory], values + noise * generator.normal(size=(rows, nodes)), axis=0)
    return values / values.std(axis=0)


def scan(values):
    return find_anomalies(values, default_threshold(values.shape[1]))


def blamed(values):
    return {anomaly.node: anomaly.test for anomaly in scan(values)}


@pytest.mark.parametrize(
    "shape", [(960, 24), (250, 48), (FEWEST_ROWS, FEWEST_NODES), (FEWEST_ROWS, 30), (5000, 8)]
)
def test_healthy_nodes_have_no_anomaly(shape):
    assert not any(scan(network(seed, *shape)) for seed in range(3))


@pytest.mark.parametrize("onset", [300, 480, 700, 880])
def test_an_offset_is_dated_and_measured_wherever_it_begins(onset):
    values = network()
    values[onset:, 5] -= 1.5
    [found] = scan(values)
    assert (found.node, found.test, found.stop) == (5, "level", None)
    assert found.start == pytest.approx(onset, abs=3)
    assert found.shift == pytest.approx(-1.5, abs=0.2)
    assert {node % 4 for node in found.neighbours[:3]} == {1}


def test_the_onset_stays_as_the_window_moves():
    values = network(rows=1500)
    values[900:, 2] += 1.5
    onsets = [first + one.start for first in range(50, 540, 70) for one in scan(values[first : first + 960])]
    assert len(onsets) == 7
    assert max(onsets) - min(onsets) <= 2


def test_a_fault_that_was_repaired_has_an_end():
    values = network()
    values[500:700, 3] += 1.5
    [found] = scan(values)
    assert (found.start, found.stop) == pytest.approx((500, 700), abs=3)


def test_a_drift_is_found():
    values = network()
    values[700:, 3] += np.linspace(0, 2, 260)
    [found] = scan(values)
    assert (found.node, found.test, found.stop) == (3, "level", None)


@pytest.mark.parametrize("fault", ["unrelated", "stuck", "noisy", "rescaled"])
def test_a_node_that_leaves_its_neighbours_is_found(fault):
    values, noise = network(), np.random.default_rng(1).normal(size=260)
    own = values[700:, 6]
    values[700:, 6] = {"unrelated": noise, "stuck": 0, "noisy": own + 1.5 * noise, "rescaled": 3 * own}[fault]
    [found] = scan(values)
    assert found.node == 6
    assert found.test in ("links", "spread")
    assert found.start == pytest.approx(700, abs=15)


def test_a_loose_node_that_leaves_its_neighbours_shows_in_its_links_alone():
    values = network(rows=1900, noise=1.1)
    values[1300:, 6] = network(1, rows=1900)[1300:, 6]
    [found] = scan(values)
    assert (found.node, found.test) == (6, "links")
    assert found.correlations == pytest.approx((0.7, 0), abs=0.12)


def test_an_exchange_names_both_nodes_though_each_stays_near_its_prediction():
    values = network(shared=3, local=0.4)
    values[700:, [1, 2]] = values[700:, [2, 1]]
    found = scan(values)
    assert [(one.node, one.test, one.partner) for one in found] == [(1, "exchange", 2), (2, "exchange", 1)]
    assert found[0].start == pytest.approx(700, abs=10)


def test_levels_that_cross_are_no_exchange():
    values = network(shared=3, local=0.4)
    values[:, 1::4] += 0.3
    values[:, 2::4] -= 0.3
    values[700:, 1] -= 0.6
    values[700:, 2] += 0.6
    assert "exchange" not in blamed(values).values()


@pytest.mark.parametrize("seed", range(4))
def test_the_twin_of_a_faulty_node_is_not_blamed(seed):
    values = network(seed)
    values[:, 1] = values[:, 0] + 0.05 * np.random.default_rng(seed).normal(size=960)
    values[750:, seed % 2] += 1.5
    assert blamed(values) == {seed % 2: "level"}


def test_copies_that_part_a_little_are_blamed_on_the_same_one_every_time():
    for seed in range(5):
        values = network(seed)
        values[:, 1] = values[:, 0]
        values[700:, :2] += 0.08 * np.random.default_rng(seed).normal(size=(260, 2))
        assert blamed(values) == {0: "spread"}


def test_many_exchanges_are_all_found():
    values = network(nodes=120)
    values[700:, :16] = values[700:, np.arange(16) ^ 1]
    assert blamed(values).keys() == set(range(16))


def test_several_faults_are_all_found():
    values = network()
    values[600:, 0] += 2
    values[800:, 4] -= 2
    values[700:, [1, 2]] = values[700:, [2, 1]]
    assert blamed(values) == {0: "level", 4: "level", 1: "exchange", 2: "exchange"}


@pytest.mark.parametrize("storm", ["level", "uneven level", "spread", "crash", "calm"])
def test_what_moves_all_nodes_is_no_anomaly(storm):
    values, generator = network(), np.random.default_rng(1)
    if storm.endswith("level"):
        values[750:] += 3 + generator.normal(size=24) * (storm == "uneven level")
    elif storm == "crash":
        values[750:] += 4 * generator.normal(size=(210, 1))
    else:
        values[750:] = 4 * values[750:] if storm == "spread" else generator.normal(size=(210, 24))
    assert not scan(values)


def test_random_walks_rarely_raise_a_false_alarm():
    assert sum(bool(scan(network(seed, 500).cumsum(axis=0))) for seed in range(16)) <= 1


def test_random_walks_are_scanned_by_their_changes():
    changes = network()
    changes[700:, [1, 2]] = changes[700:, [2, 1]]
    assert [(one.node, one.differenced) for one in scan(changes.cumsum(axis=0))] == [(1, True), (2, True)]


def test_slowly_wandering_nodes_have_no_anomaly():
    assert not any(scan(network(seed, memory=0.985)) for seed in range(4))


def test_a_short_event_is_no_anomaly():
    values = network()
    values[800:815, 3] += 20
    assert not scan(values)


def test_gaps_neither_hide_a_fault_nor_make_one():
    values = network()
    values[:, 1] = values[:, 0] + 0.05 * np.random.default_rng(1).normal(size=960)
    values[700:, 7] += 1.5
    values[np.random.default_rng(2).random(values.shape) < 0.05] = np.nan
    values[600:, 0] = values[:500, 2] = values[400:450] = values[:, 9] = np.nan
    values[:, 10] = 3
    assert blamed(values) == {7: "level"}


def test_a_long_record_is_dated_in_its_own_rows():
    values = network(rows=20_000)
    values[15_000:, 3] += 1
    [found] = scan(values)
    assert found.start == pytest.approx(15_000, abs=25)
    assert found.shift == pytest.approx(1, abs=0.1)
    assert found.trace.rows[[0, -1]].tolist() == [0, 19_999]


def counts(weeks=13):
    hours = np.arange(168 * weeks)
    rhythm = 1.5 + np.sin(2 * np.pi * (hours[:, None] / 24 + np.arange(24) / 24))
    return (6 * rhythm + network(rows=len(hours))).clip(0) ** 2, hours.astype(float)


def test_feeds_with_other_cycles_that_are_mixed_up_early_are_found():
    values, clock = counts()
    values[900:, [0, 13]] = values[900:, [13, 0]]
    found = scan(deviations(values, "counts", clock, [24, 168]))
    assert {one.node for one in found} == {0, 13}
    assert [one.start for one in found] == pytest.approx([900, 900], abs=12)


def test_a_lasting_step_of_all_counts_does_not_hide_a_later_fault():
    values, clock = counts()
    values[1200:] *= np.random.default_rng(0).uniform(0.2, 0.7, 24)
    values[1900:, 5] *= 1.5
    assert blamed(deviations(values, "counts", clock, [24, 168], [1200])) == {5: "level"}


@pytest.mark.parametrize("factor", [0.4, 10])
def test_a_change_of_unit_in_all_readings_is_no_anomaly_and_hides_none(factor):
    hours = np.arange(2000.0)
    rhythm = np.geomspace(0.01, 8, 24) * np.sin(2 * np.pi * (hours[:, None] + np.arange(24)) / 24)
    values = rhythm + network(rows=len(hours))
    values[1200:] *= factor
    assert blamed(deviations(values, "measurements", hours, [24], [1200])) == {}
    values[1700:, 5] += factor
    assert blamed(deviations(values, "measurements", hours, [24], [1200])) == {5: "level"}


def test_the_figure_of_a_wider_spread_leaves_out_earlier_slow_swings():
    values = network(noise=0.1, memory=0)
    values[:, 3] += 0.5 * np.sin(np.arange(960) / 40)
    values[700:, 3] += np.random.default_rng(1).normal(scale=0.5, size=260)
    (found,) = scan(values)
    assert found.node == 3
    assert found.spread > 3


@pytest.mark.parametrize("seed", range(5))
def test_a_mix_up_of_feeds_in_other_units_makes_no_bystander_a_partner(seed):
    values = network(seed, nodes=8, noise=0.15)
    values[:, 1] = 2 * values[:, 1] + 4
    values[700:, [0, 1]] = values[700:, [1, 0]]
    assert blamed(values).keys() == {0, 1}


def test_an_exchange_is_found_while_all_nodes_swing_more_widely():
    values = network(noise=0.8)
    values[700:] *= 3
    values[700:, [0, 1]] = values[700:, [1, 0]]
    assert blamed(values) == {0: "exchange", 1: "exchange"}
