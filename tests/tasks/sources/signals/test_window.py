import numpy as np
import pytest

from benchmarks.real_data_controls import signals
from graphtide.tasks.common.arrays import processes_of
from graphtide.tasks.common.errors import InputError
from graphtide.tasks.sources.signals.window import window
from graphtide.tasks.sources.window_settings import WindowSettings

X, Y = np.random.default_rng(0).normal(size=(2, 12, 4))


def test_values_pass_unchanged_with_sample_2_before_sample_10():
    (process,) = processes_of(window(signals([(X, Y)]), WindowSettings(), "auto"))[1].values()
    np.testing.assert_array_equal(process.outputs, Y)
    assert process.blocks.tolist() == list(range(12))


def test_what_says_nothing_is_left_out_and_named():
    flat = Y * [1, 1, 1, 0]
    result = window(signals([(X, flat), (X[:2], flat[:2]), (0 * X, flat)]), WindowSettings(), "auto")
    assert result.record.processes == {"p0": 12}
    assert result.record.left_out == {"n003": "its output never varies"}
    assert len(result.warnings) == 3


@pytest.mark.parametrize(
    ("inputs", "settings", "message"),
    [
        (0 * X, {}, "inputs never vary"),
        (1e200 * X, {}, "too extreme"),
        (X, {"input_price": "open"}, "input_price does not apply"),
    ],
)
def test_unusable_input_is_refused(inputs, settings, message):
    with pytest.raises(InputError, match=message):
        window(signals([(inputs, Y)]), WindowSettings(**settings), "auto")
