import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.real_data_controls import signals
from graphtide.tasks.common.arrays import processes_of
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import SIGNALS
from graphtide.tasks.sources.signals.window import window
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.methods.evidence import pairs_explain_outputs
from gsp_core.prepare.moments import Moments, Process

X, E, F = np.random.default_rng(0).normal(size=(3, 600, 6))
FILTER = np.eye(6) + 0.3 * (np.eye(6, k=1) + np.eye(6, k=-1))
Y = lfilter([1], [1, -0.6], X @ FILTER, axis=0)


def cut(*processes, method="auto"):
    return window(signals(processes), WindowSettings(), method)


@pytest.mark.parametrize(
    "inputs",
    [
        np.roll(Y, 1, axis=0),
        np.roll(Y, 24, axis=0),
        np.roll(Y, -1, axis=0),
        (100 + 5 * np.roll(Y, 1, axis=0)).round(),
        np.roll(Y, 1, axis=0) + E,
        sum(np.roll(Y, lag, axis=0) for lag in (1, 2, 3)),
    ],
)
def test_inputs_made_from_other_outputs_are_read_as_series(inputs):
    result = cut((inputs, Y))
    assert result.record.profile.links == "direct"
    assert result.record.processes == {"steps": 599}
    assert "graphtide series" in result.warnings[0]


def test_no_step_joins_two_recordings():
    halves = [(part[:-1], part[1:]) for part in (Y[:300], Y[300:])]
    assert cut(*halves).record.processes == {"steps": 2 * 298}


def test_times_in_the_names_order_samples_across_processes():
    times = pd.date_range("2024-01-01", periods=599, freq="h")
    table = signals([(Y[:-1], Y[1:])]).frame(SIGNALS)
    number = table["sample"].astype(int)
    table = table.assign(sample=times[number].astype(str), process=(number % 2).astype(str))
    assert (
        window(Product.of({SIGNALS: table}, DataRecord()), WindowSettings(), "auto").record.cleaning.step
        == "1 hour"
    )


def test_the_printed_recipe_keeps_the_table_and_warns():
    result = cut((Y[:-1], Y[1:]), method="paper")
    assert result.record.processes == {"p0": 599}
    assert "graphtide series" in result.warnings[0]


ORDER = np.random.default_rng(1).permutation(599)


@pytest.mark.parametrize(
    ("inputs", "outputs", "message"),
    [
        (Y, Y, "copy of its input"),
        (Y.round(1), 3 + 2 * Y, "copy of its input"),
        (Y[:-1][ORDER], Y[1:][ORDER], "do not sort in time order"),
        (0 * Y, Y, "never vary"),
    ],
)
def test_other_disguises_are_refused_with_a_pointer_to_series(inputs, outputs, message):
    with pytest.raises(InputError, match=f"{message}.*graphtide series"):
        cut((inputs, outputs))


TRAJECTORIES = [np.array([x @ np.linalg.matrix_power(FILTER / 1.2, k) for k in range(9)]) for x in X[:8]]


@pytest.mark.parametrize(
    "processes",
    [
        [(X, X @ FILTER + E)],
        [(Y, Y @ FILTER + 0.1 * E)],
        [(X, X @ (np.eye(6) + FILTER / 50))],
        [(X, E @ FILTER)],
        [(np.tile(np.eye(6), (100, 1)), np.tile(FILTER, (100, 1)) + 0.1 * E)],
        [(states[:-1], states[1:]) for states in TRAJECTORIES],
    ],
)
def test_true_inputs_and_outputs_pass_unchanged(processes):
    result = cut(*processes)
    np.testing.assert_array_equal(processes_of(result)[1]["p0"].outputs, processes[0][1])
    assert not result.warnings


@pytest.mark.parametrize(
    "nuisance",
    [
        E.cumsum(axis=0),
        np.arange(600)[:, None] / 50 * E[0],
        4 * np.sin(np.arange(600)[:, None] * np.pi / 12 + E[0]),
    ],
)
def test_walks_trends_and_cycles_are_removed_from_both_sides(nuisance):
    result = cut((X, X @ FILTER + nuisance))
    (process,) = processes_of(result)[1].values()
    np.testing.assert_allclose(np.linalg.lstsq(process.inputs, process.outputs)[0], FILTER, atol=0.15)
    assert np.abs(np.corrcoef(process.outputs.T)[0, 3:]).max() < 0.15
    assert len(result.warnings) == 1


def test_slow_unrelated_inputs_do_not_pass_for_a_filter():
    inputs, outputs = lfilter([1], [1, -0.97], np.random.default_rng(0).normal(size=(2, 150, 30)), axis=1)
    assert not pairs_explain_outputs(Moments.of([Process(inputs, outputs, np.arange(150))]))
