"""Our solvers against cvxpy on the same simulated problems, in CPU time on one thread.

    python -m benchmarks.solvers [--problems N] [--seed N]

Exits with 1 if a target is missed.
"""

import argparse
import sys
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.recovery import simulate
from benchmarks.scaling import timed
from gsp_core import identify_sdr, recover_from_templates, synthetic
from gsp_core.recover.first_order import FirstOrder
from gsp_core.recover.general import General
from gsp_core.recover.span import Span

SDR_SPEED_UP, RECOVERY_SPEED_UP = 100, 50


def relaxation(problems: int, generator: np.random.Generator) -> bool:
    print(
        "SDR at N=30, M=2, P=1,000\n| ours, ms | SCS, s | speed-up | our cost / SCS's | gap |\n"
        + "|---" * 5
        + "|"
    )
    speed_ups, costs = [], []
    for _ in range(problems):
        data = simulate(synthetic.erdos_renyi(30, 0.2, seed=generator), 2, 1000, generator)
        ours, fast = timed(partial(identify_sdr, *data), repeats=3)
        reference, slow = timed(partial(identify_sdr, *data, backend="cvxpy"))
        speed_ups.append(slow / fast)
        costs.append(ours.cost / reference.cost)
        print(
            f"| {fast * 1000:.1f} | {slow:.1f} | {slow / fast:,.0f} | {costs[-1]:.6f} | {ours.gap:.0e} |",
            flush=True,
        )
    print(f"Median speed-up {np.median(speed_ups):,.0f}; target {SDR_SPEED_UP}.\n")
    return bool(np.median(speed_ups) >= SDR_SPEED_UP and max(costs) <= 1 + 1e-9)


def recovery(problems: int, generator: np.random.Generator) -> bool:
    print(
        "Recovery at N=100, M=4, P=1,000,000\n| slack | ours, s | Clarabel, s | speed-up | our cost / "
        "Clarabel's |"
    )
    print("|---" * 5 + "|")
    speed_ups, costs = [], []
    for problem in range(problems):
        data = simulate(synthetic.erdos_renyi(100, 0.08, seed=generator), 4, 10**6, generator)
        estimate, slack = identify_sdr(*data).filter, 0.05 * (problem % 2)
        ours, fast = timed(partial(recover_from_templates, estimate, slack=slack))
        # Ours includes the search for the smallest feasible epsilon. cvxpy is handed it, and solves once.
        closest = FirstOrder(Span.of(estimate), "first").closest()
        general = General(Span.of(estimate), "adjacency", "first", "l1", "frobenius")
        epsilon = (1 + slack) * closest.distance
        solved, slow = timed(partial(general.sparsest, np.ones_like(estimate), epsilon, closest))
        speed_ups.append(slow / fast)
        costs.append(ours.cost / solved.shift.sum())
        print(f"| {slack} | {fast:.2f} | {slow:.1f} | {slow / fast:,.0f} | {costs[-1]:.4f} |", flush=True)
    slowest = min(np.median(speed_ups[first::2]) for first in range(min(2, problems)))
    print(f"Median speed-up at the slower slack {slowest:,.0f}; target {RECOVERY_SPEED_UP}.")
    return bool(slowest >= RECOVERY_SPEED_UP and max(costs) <= 1.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", type=int, default=4)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    generator = np.random.default_rng(options.seed)
    with threadpool_limits(1):
        met = [relaxation(options.problems, generator), recovery(options.problems, generator)]
    sys.exit(0 if all(met) else "A target was missed.")


if __name__ == "__main__":
    main()
