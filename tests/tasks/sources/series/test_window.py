from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.arrays import processes_of, samples_of
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.sources.series.window import window
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.prepare.delays import find_delays
from gsp_core.prepare.innovations import innovations

HOURS = np.arange(24 * 30)
NOISE = np.random.default_rng(0).normal(size=(len(HOURS), 3))
TABLE = pd.DataFrame(NOISE + 2 * np.sin(HOURS * np.pi / 12)[:, None], columns=["a", "b", "c"]).assign(
    time=pd.date_range("2024-03-01", periods=len(HOURS), freq="h")
)


@pytest.fixture
def cut(write_file, read_series):
    return lambda table, **settings: window(
        read_series(write_file("a.parquet", table), **settings), WindowSettings(), "auto"
    )


def test_each_input_is_the_step_before_and_no_pair_spans_a_gap(cut):
    result = cut(TABLE.drop(range(100, 110)))
    (process,) = processes_of(result)[1].values()
    samples = samples_of(result)["sample"]
    assert samples[98:100].tolist() == ["2024-03-05T03:00", "2024-03-05T15:00"]
    assert np.flatnonzero((process.inputs[1:] != process.outputs[:-1]).any(axis=1)).tolist() == [98]
    assert (np.diff(process.blocks) >= 0).all()
    assert result.record.cleaning.missing_steps == 10


def test_what_was_done_and_left_out_is_reported(cut):
    table = TABLE.assign(
        flat=3.0, rare=TABLE.a.where(HOURS % 50 == 0), counter=HOURS * 1.5, b=TABLE.b.where(HOURS != 5)
    )
    record = cut(table).record
    assert record.left_out == {
        "counter": "it is nothing but a cycle or a trend",
        "flat": "it never varies",
        "rare": "it has too few readings",
    }
    assert [cycle.name for cycle in record.cleaning.cycles] == ["daily"]
    assert record.cleaning.summary.startswith("720 steps of 1 hour. Removed cycles: daily (")
    assert "Imputed 1 missing value." in record.description


@pytest.mark.parametrize(
    ("cycle", "steps", "warnings"), [("none", [], 0), ("12h,24", [12, 24], 0), ("year", [], 1)]
)
def test_the_cycle_can_be_set(cut, cycle, steps, warnings):
    result = cut(TABLE, cycle=cycle)
    assert [one.steps for one in result.record.cleaning.cycles] == steps
    assert len(result.warnings) == warnings


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (TABLE[:5], {}, "at least 8 steps"),
        (TABLE.assign(b=1, c=2), {}, r"there is 1. Left out: b, c \(it never varies\)"),
        (TABLE.assign(a=0, b=1, c=2), {}, "there are none"),
        (TABLE, {"cycle": "1h"}, "shorter than two steps"),
        (TABLE.assign(time=HOURS), {"cycle": "day"}, "a number of steps"),
    ],
)
def test_series_that_can_give_no_graph_are_refused(cut, table, settings, message):
    with pytest.raises(InputError, match=message):
        cut(table, **settings)


@pytest.mark.parametrize(("time", "name"), [(TABLE.time, "2024-03-16T00:00"), (HOURS, "360")])
def test_no_sample_spans_a_break_and_the_step_links_no_nodes(write_file, read_series, time, name):
    table = pd.DataFrame(NOISE + 20.0 * (HOURS >= 360)[:, None], columns=["a", "b", "c"]).assign(time=time)
    assembled = read_series(write_file("a.parquet", table))
    result = window(
        replace(assembled, record=replace(assembled.record, breaks=[name])), WindowSettings(), "auto"
    )
    (process,) = processes_of(result)[1].values()
    assert len(process.blocks) == len(HOURS) - 2
    assert name not in samples_of(result)["sample"].tolist()
    assert np.abs(np.corrcoef(process.outputs.T) - np.eye(3)).max() < 0.15


def test_a_delay_out_of_reach_names_the_step_that_reaches_it(cut):
    values = np.random.default_rng(0).normal(size=(3000, 3))
    values[48:, 2] += values[:-48, 0]
    table = pd.DataFrame(values, columns=["a", "b", "c"])
    table["time"] = pd.date_range("2024-03-01", periods=len(table), freq="15min")
    (warning,) = cut(table).warnings
    assert "c seems to follow a by about 48 steps" in warning
    assert "A --step of 1 hour would reach" in warning
    (process,) = processes_of(cut(table, step="1 hour"))[1].values()
    assert find_delays(innovations(process.outputs)) == ((2, 0, 12),)
