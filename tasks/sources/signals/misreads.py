"""Detect tables of signals that break the model y = Hx: shifted copies, drift and cycles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.words import listed
from graphtide.tasks.sources.window_table import USE_SERIES, Window
from gsp_core.linalg import Array
from gsp_core.methods import evidence
from gsp_core.prepare.cycles import remove_cycle, strongest_period
from gsp_core.prepare.moments import Moments, Process
from gsp_core.prepare.pairing import InputOutputLag, repeated_share
from gsp_core.prepare.series import drifts

# A filter that leaves less than this share unexplained is real, even if each output is the next input.
_EXACT = 0.01
# Above this correlation an input is a copy of its output, unless a filter explains the small remainder.
_COPY = 0.99
# In fewer samples, drift cannot be told from chance.
_FEWEST_FOR_DRIFT = 30
# Inputs that are almost wholly periodic are an experiment's design, and their cycle is the signal.
_DESIGNED = 0.95


def is_one_series(windows: Mapping[str, Window], alignment: InputOutputLag) -> bool:
    """Whether the inputs only repeat the outputs at a lag. Refuse copies at no lag, or out of order."""
    usable = [window for window in windows.values() if len(window.samples) > 1]
    if not usable:
        return False
    inputs, outputs = (
        np.concatenate([getattr(one, side) for one in usable]) for side in ("inputs", "outputs")
    )
    is_shuffled = not alignment.is_shift and repeated_share(inputs, outputs) > 0.5
    if not (alignment.is_shift or is_shuffled or alignment.same_sample > _COPY):
        return False
    moments = Moments.of([Process(one.inputs, one.outputs, np.arange(len(one.samples))) for one in usable])
    if alignment.is_shift or is_shuffled:
        if evidence.unexplained_by_pairs(moments) < _EXACT:
            return False
        if is_shuffled:
            raise InputError(
                "The inputs are the outputs of other samples, as in time series, but the samples' names "
                f"do not sort in time order. {USE_SERIES}"
            )
        return True
    is_testable = len(inputs) > 2 * inputs.shape[1] or alignment.same_sample > 1 - 1e-9
    if is_testable and not evidence.pairs_explain_outputs(moments):
        raise InputError(
            "Each output is a copy of its input, so nothing spreads between nodes. Check --input-column and "
            f"--output-column. {USE_SERIES}"
        )
    return False


def without_drift_and_cycles(windows: Mapping[str, Window]) -> tuple[dict[str, Window], list[str]]:
    """The processes without drift and cycles, which correlate unrelated nodes, and a warning for each step.

    Inputs and outputs are treated alike, by linear operations in time, so y = Hx holds with the same H.
    """
    result, drifting, periods = dict(windows), [], set()
    for name, window in windows.items():
        if len(window.samples) < _FEWEST_FOR_DRIFT:
            continue
        if drifts(window.inputs) or drifts(window.outputs):
            drifting.append(name)
            changes = (np.diff(side, axis=0) for side in (window.inputs, window.outputs))
            window = Window(window.samples[1:], window.blocks[1:], *changes)
        if found := _without_cycle(window):
            window = found[0]
            periods.add(found[1])
        result[name] = window
    warnings = []
    if drifting:
        warnings.append(
            f"The signals of process {listed(map(repr, drifting))} drift from sample to sample, so inputs "
            "and outputs were replaced by their changes."
        )
    if periods:
        lengths = listed(f"{period:.5g}" for period in sorted(periods))
        warnings.append(f"A cycle of {lengths} samples was removed from inputs and outputs.")
    return result, warnings


def _without_cycle(window: Window) -> tuple[Window, float] | None:
    clock = np.arange(float(len(window.samples)))
    period = strongest_period(window.outputs, clock)
    if period is None:
        return None
    both = np.hstack([window.inputs, window.outputs])
    if remove_cycle(both, clock, period) is None:
        return None
    inputs, outputs = np.hsplit(both, 2)
    if _variance(inputs) <= (1 - _DESIGNED) * _variance(window.inputs):
        return None
    return replace(window, inputs=inputs, outputs=outputs), period


def _variance(values: Array) -> float:
    return float(values.var(axis=0).sum())
