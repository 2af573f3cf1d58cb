"""The two experiments against baselines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import gsp_core
from graphtide.flows.studies.reproduce.assessment import paper_recovery, paper_sdr
from graphtide.flows.studies.reproduce.experiment import Setup, Trial
from gsp_core import synthetic
from gsp_core.evaluate import baselines
from gsp_core.linalg import Array, compose

_THRESHOLDS = np.arange(0.05, 1, 0.05).tolist()
_PENALTIES = [0.003, 0.01, 0.03, 0.1, 0.2, 0.4]


@dataclass(frozen=True)
class _Case:
    graph: Array
    inputs: Array
    outputs: Array


def statistical(setup: Setup) -> Iterator[Trial]:
    """SDR and `auto` against correlation and graphical lasso, which are tuned on training graphs."""
    for name in ("H1", "H3"):
        for samples in setup.size([10**2, 10**4, 10**6], [10**power for power in range(1, 7)]):
            training = [_draw(setup, name, samples) for _ in range(setup.size(2, 10))]
            tuned = {
                "correlation": _tuned(_correlation, _THRESHOLDS, training),
                "graphical lasso": _tuned(_lasso, _PENALTIES, training),
            }
            for _ in range(setup.size(3, 20)):
                case = _draw(setup, name, samples)
                estimates = {label: method(case) for label, method in tuned.items()}
                estimates["SDR"] = paper_sdr(case.inputs, case.outputs, setup)
                estimates["auto"] = gsp_core.infer_graph(
                    case.inputs, case.outputs, samples, seed=setup.seed()
                ).shift
                for method, estimate in estimates.items():
                    yield Trial.scored(f"{name}, {method}", samples, estimate, case.graph)


def _draw(setup: Setup, name: str, samples: int) -> _Case:
    graph = synthetic.erdos_renyi(20, 0.2, seed=setup.generator)
    if name == "H1":
        inputs = synthetic.input_covariances(len(graph), 2, seed=setup.generator)
        truth = setup.quadratic_filter(graph)
    else:
        # The pooled outputs then have the precision matrix kappa I + S, which graphical lasso is made for.
        values, vectors = np.linalg.eigh(graph)
        variances = np.abs(setup.generator.standard_normal((2, len(graph))))
        inputs = compose(variances, vectors)
        truth = compose(((values - values[0] + 1) * variances.mean(axis=0)) ** -0.5, vectors)
    return _Case(graph, inputs, synthetic.output_covariances(truth, inputs, samples, seed=setup.generator))


def _correlation(covariance: Array, threshold: float) -> Array:
    """The paper's unweighted graph of the pairs whose correlation exceeds the threshold in size."""
    return (baselines.correlation_graph(covariance, threshold, signed=False) > 0).astype(float)


def _lasso(covariance: Array, alpha: float) -> Array:
    """Partial correlations of either sign are edges. A failed solve counts as an empty graph."""
    graph = baselines.lasso_graph(covariance, alpha, signed=False)
    return np.zeros_like(covariance) if graph is None else graph


def _tuned(
    method: Callable[[Array, float], Array], settings: Sequence[float], training: list[_Case]
) -> Callable[[_Case], Array]:
    def score(setting: float) -> float:
        return sum(
            synthetic.f_measure(method(case.outputs.mean(axis=0), setting), case.graph) for case in training
        )

    best = max(settings, key=score)
    return lambda case: method(case.outputs.mean(axis=0), best)


def brain(setup: Setup) -> Iterator[Trial]:
    """A structural equation model on a connectome, from exact covariances with diagonal inputs."""
    graph, generator = setup.graph, setup.generator
    truth = synthetic.resolvent_filter(graph, -1.0)
    for _ in range(setup.size(1, 3)):
        for processes in setup.size([2, 4, 8], [2, 4, 6, 8, 10]):
            inputs = synthetic.input_covariances(len(graph), processes, seed=generator, diagonal=True)
            outputs = synthetic.output_covariances(truth, inputs)
            filters = {
                "PGD": gsp_core.identify_pgd(
                    inputs, outputs, start="random", restarts=setup.size(1, 3), seed=setup.seed()
                ),
                "stationary": gsp_core.identify_stationary(outputs),
                "stationary, whitened": gsp_core.identify_stationary(outputs, whiten_with=inputs),
            }
            estimates = {name: paper_recovery(found.filter) for name, found in filters.items()}
            estimates["PARAFAC SEM"] = baselines.parafac_sem(inputs, outputs)
            estimates["PARAFAC SEM, random start"] = baselines.parafac_sem(inputs, outputs, generator)
            estimates["SDR"] = paper_sdr(inputs, outputs, setup)
            estimates["auto"] = gsp_core.infer_graph(inputs, outputs, seed=setup.seed()).shift
            for name, estimate in estimates.items():
                yield Trial.scored(name, processes, estimate, graph)
