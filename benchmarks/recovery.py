"""Accuracy of `infer_graph` on simulated signals, beside the printed recipe.

    python -m benchmarks.recovery [--graphs N] [--seed N] [--data DIR]

DIR (or GRAPHTIDE_TEST_DATA) holds graphs/contiguous-usa.dat. Exits with 1 if a target is missed.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from graphtide.flows.studies.reproduce.graphs import US_STATES
from gsp_core import infer_graph, synthetic
from gsp_core.linalg import Array, compose

# Nodes, edge probability, processes, samples, and the mean F-measure to reach.
TARGETS = [
    (20, 0.2, 2, 10**2, 0.70),
    (20, 0.2, 2, 10**3, 0.92),
    (20, 0.2, 2, 10**4, 0.98),
    (50, 0.1, 4, 10**4, 0.98),
    (50, 0.3, 10, 10**4, 0.98),
    (80, 0.3, 10, 10**6, 0.98),
    (500, 0.016, 4, 10**6, 0.95),
]
EXACT = 1e-6

Filter = Callable[[Array, np.random.Generator], Array]


def _of_spectrum(shift: Array, response: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(shift)
    return compose(response(values), vectors)


FILTERS: dict[str, Filter] = {
    "quadratic": lambda graph, draw: synthetic.polynomial_filter(graph, draw.random(3)),
    "resolvent": lambda graph, draw: synthetic.resolvent_filter(graph, draw.random()),
    "quadratic, any signs": lambda graph, draw: synthetic.polynomial_filter(graph, draw.standard_normal(3)),
    "cubic": lambda graph, draw: synthetic.polynomial_filter(graph, draw.random(4)),
    "heat kernel": lambda graph, draw: _of_spectrum(
        -draw.uniform(0.05, 0.4) * synthetic.laplacian(graph), np.exp
    ),
    "2 + cos(3 S)": lambda graph, _: 2 * np.eye(len(graph)) + _of_spectrum(3 * graph, np.cos),
}


def simulate(
    graph: Array,
    processes: int,
    samples: int | None,
    generator: np.random.Generator,
    filter: str = "quadratic",
) -> tuple[Array, Array]:
    inputs = synthetic.input_covariances(len(graph), processes, seed=generator)
    return inputs, synthetic.output_covariances(
        FILTERS[filter](graph, generator), inputs, samples, seed=generator
    )


def noisy(graphs: int, seed: int) -> bool:
    print("| N, p, M, P | graphs | printed | auto | worst | error | CPU s | target |\n" + "|---" * 8 + "|")
    met = True
    for row, (nodes, probability, processes, samples, target) in enumerate(TARGETS):
        scores = []
        for trial in range(graphs if nodes < 500 else max(1, graphs // 4)):
            generator = np.random.default_rng([seed, row, trial])
            graph = synthetic.erdos_renyi(nodes, probability, seed=generator)
            data = simulate(graph, processes, samples, generator)
            printed = synthetic.f_measure(infer_graph(*data, samples, "paper").shift, graph)
            start = time.process_time()
            found = infer_graph(*data, samples).shift
            seconds = time.process_time() - start
            scores.append(
                [printed, synthetic.f_measure(found, graph), synthetic.recovery_error(found, graph), seconds]
            )
        printed, auto, error, seconds = np.mean(scores, axis=0)
        print(
            f"| {nodes}, {probability}, {processes}, {samples:,} | {len(scores)} | {printed:.2f} "
            f"| {auto:.3f} | {min(score[1] for score in scores):.2f} | {error:.2g} | {seconds:.1f} "
            f"| {target:.2f} |",
            flush=True,
        )
        met &= bool(auto >= target)
    return met


def exact(named: dict[str, Array], graphs: int, seed: int) -> bool:
    print("\n| graph | filter | exact | median error | worst error |\n" + "|---" * 5 + "|")
    met = True
    for name, graph in named.items():
        for filter in ("quadratic", "resolvent"):
            generator = np.random.default_rng([seed, len(graph)])
            found = (infer_graph(*simulate(graph, 2, None, generator, filter)).shift for _ in range(graphs))
            errors = np.array([synthetic.recovery_error(shift, graph) for shift in found])
            print(
                f"| {name} | {filter} | {np.sum(errors < EXACT)} of {graphs} | {np.median(errors):.0e} "
                f"| {errors.max():.0e} |",
                flush=True,
            )
            met &= bool(errors.max() < EXACT)
    return met


def relabelled(graphs: int, seed: int) -> bool:
    generator, worst = np.random.default_rng(seed), 0.0
    for _ in range(graphs):
        inputs, outputs = simulate(synthetic.erdos_renyi(20, 0.2, seed=generator), 2, 100, generator)
        rows, columns = np.ix_(*[generator.permutation(20)] * 2)
        moved = infer_graph(inputs[:, rows, columns], outputs[:, rows, columns], 100).shift
        worst = max(
            worst, float(np.abs(moved - infer_graph(inputs, outputs, 100).shift[rows, columns]).max())
        )
    print(f"\nRelabelling {graphs} graphs changed a weight by at most {worst:.1g}.")
    return worst < EXACT


def other_filters(graphs: int, seed: int) -> None:
    print("\n| filter | printed | auto | wrong | wrong with no warning |\n" + "|---" * 5 + "|")
    for filter in FILTERS:
        generator, scores = np.random.default_rng(seed), []
        for _ in range(graphs):
            upper = np.triu(
                synthetic.erdos_renyi(30, 0.15, seed=generator) * generator.uniform(0.5, 1, (30, 30))
            )
            graph = upper + upper.T
            data = simulate(graph, 3, 10**4, generator, filter)
            printed, found = infer_graph(*data, 10**4, "paper"), infer_graph(*data, 10**4)
            score = synthetic.f_measure(found.shift, graph)
            scores.append(
                [
                    synthetic.f_measure(printed.shift, graph),
                    score,
                    score < 0.9,
                    score < 0.9 and not found.warnings,
                ]
            )
        totals = np.sum(scores, axis=0)
        print(
            f"| {filter} | {totals[0] / graphs:.2f} | {totals[1] / graphs:.2f} | {totals[2]:.0f} of {graphs} "
            f"| {totals[3]:.0f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--graphs", type=int, default=12, help="graphs for each row")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, default=os.environ.get("GRAPHTIDE_TEST_DATA"))
    options = parser.parse_args()
    named = {"karate club": synthetic.karate_club()}
    if options.data:
        named["US states"] = US_STATES.read(options.data / "graphs")
    else:
        print("Without --data, the US graph is left out.\n")
    few = min(options.graphs, 12)
    met = [
        noisy(options.graphs, options.seed),
        exact(named, options.graphs, options.seed),
        relabelled(few, options.seed),
    ]
    other_filters(few, options.seed)
    sys.exit(0 if all(met) else "A target was missed.")


if __name__ == "__main__":
    main()
