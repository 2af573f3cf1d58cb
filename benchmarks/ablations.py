"""`auto` with one ingredient taken out or replaced: by a setting where there is one, and else by a patch."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.real_data_sets import Case
from benchmarks.stages import Stages
from gsp_core.linalg import Array
from gsp_core.methods.models import FactorCovariances
from gsp_core.prepare import factor

_PICKUPS, _STOCKS = "graphtide.tasks.sources.pickups.window", "graphtide.tasks.sources.stocks.window"


@dataclass(frozen=True)
class Ablation:
    settings: Mapping[str, Any] = field(default_factory=dict)
    patches: Mapping[str, object] = field(default_factory=dict)

    def run(self, case: Case) -> Stages:
        with contextlib.ExitStack() as stack:
            for target, replacement in self.patches.items():
                stack.enter_context(mock.patch(target, replacement))
            return Stages(case.source, case.assembled, **self.settings)


def _unchanged(values: Array, *unused: object) -> Array:
    return values


def _with_inputs(change: Callable[[Array], Array]) -> Ablation:
    def of(inputs: Array, outputs: Array, weights: Sequence[float] | None) -> FactorCovariances:
        return FactorCovariances(
            change(factor.correlation(inputs, weights)), factor.correlation(outputs, weights)
        )

    return Ablation(patches={"gsp_core.methods.models.FactorCovariances.of": of})


PICKUP_ABLATIONS = {
    "equal weights for quiet and busy zones": Ablation(patches={f"{_PICKUPS}._EVEN_COUNT": 0.0}),
    "edges not scaled by their zones' totals": Ablation(patches={f"{_PICKUPS}._EVEN_TOTAL": 0.0}),
    "no smoothing of the counts": Ablation(patches={f"{_PICKUPS}._SMOOTHING": 0.0}),
}
ABLATIONS = {
    "the closed form in place of SDR and PGD": Ablation({"solver": "psd"}),
    "SDR without PGD": Ablation({"solver": "sdr"}),
    "five times as much of each process's own covariances": Ablation(
        patches={"gsp_core.methods.models._OWN_SHARE": 1.0}
    ),
    "free eigenvalues": Ablation({"criterion": "reweighted"}),
    "the weekly cycle left in the counts": Ablation(
        patches={f"{_PICKUPS}._seasons": lambda times: np.zeros(len(times), dtype=int)}
    ),
    "the trend left in the counts": Ablation(patches={f"{_PICKUPS}.without_trend": _unchanged}),
    **PICKUP_ABLATIONS,
    "values in place of ranks": Ablation(
        patches={f"{module}.normal_scores": _unchanged for module in (_PICKUPS, _STOCKS)}
    ),
    "the `day` process alone": Ablation(patches={f"{_STOCKS}._gaps_explain_days": lambda day: True}),
    "the sample's input covariance": _with_inputs(lambda inputs: inputs + 0.01 * np.eye(len(inputs))),
    "the identity as input covariance": _with_inputs(lambda inputs: np.eye(len(inputs))),
    "the `direct` route": Ablation(
        patches={
            "gsp_core.recover.tied.Contrast.is_clear": True,
        }
    ),
    "Louvain's resolution at 1": Ablation({"resolution": 1.0}),
}
