"""Time and memory of `infer_graph` against the number of nodes, on simulated graphs of mean degree 8.

    python -m benchmarks.scaling [--nodes N ...] [--seed N]

Each size runs on one thread in a process of its own, whose peak memory includes Python and the data.
Exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.recovery import simulate
from gsp_core import infer_graph, synthetic

TARGET_NODES, MOST_EIGH, MOST_MEGABYTES = 500, 1000, 1000
_Result = TypeVar("_Result")


def timed(call: Callable[[], _Result], repeats: int = 1) -> tuple[_Result, float]:
    """The result and the least CPU time."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = call()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def measure(nodes: int, seed: int, model_holds: bool) -> tuple[float, float, float, float]:
    """CPU seconds, the same in eigendecompositions, peak megabytes, and the F-measure."""
    generator = np.random.default_rng([seed, nodes])
    with threadpool_limits(1):
        graph = synthetic.erdos_renyi(nodes, 8 / nodes, seed=generator, connected=False)
        inputs, outputs = simulate(graph, 4, 10**6, generator)
        if not model_holds:
            outputs = synthetic.input_covariances(nodes, 4, seed=generator)
        _, unit = timed(lambda: np.linalg.eigh(inputs[0]), repeats=7)
        found, seconds = timed(lambda: infer_graph(inputs, outputs, samples=10**6))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    return seconds, seconds / unit, megabytes, synthetic.f_measure(found.shift, graph)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--nodes", type=int, nargs="+", default=[50, 100, 200, 500, 1000])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    # Outputs unrelated to the inputs are the slowest case: no start fits, so all are tried.
    cases = [(nodes, True) for nodes in options.nodes] + [(TARGET_NODES, False)] * (
        TARGET_NODES in options.nodes
    )
    print("| N | CPU s | in eigh calls | peak MB | F-measure |\n" + "|---" * 5 + "|")
    met = True
    for nodes, model_holds in cases:
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
            seconds, ratio, megabytes, score = pool.submit(measure, nodes, options.seed, model_holds).result()
        label, shown = (str(nodes), f"{score:.2f}") if model_holds else (f"{nodes}, no graph fits", "")
        print(f"| {label} | {seconds:.1f} | {ratio:,.0f} | {megabytes:.0f} | {shown} |", flush=True)
        met &= nodes != TARGET_NODES or (ratio <= MOST_EIGH and megabytes < MOST_MEGABYTES)
    sys.exit(0 if met else "A target was missed.")


if __name__ == "__main__":
    main()
