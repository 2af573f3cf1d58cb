"""The one place that calls cvxpy's solvers. Import it late: cvxpy takes a second to load."""

import warnings
from typing import Any

import cvxpy as cp

from gsp_core.errors import SolverError


def solve(problem: cp.Problem, solver: str, *, advice: str, **options: Any) -> tuple[int, bool, str]:
    """Solve in place, and return the iterations, whether the solver converged, and its stop reason.

    cvxpy leaves an infeasible problem's variables at None without raising. This raises.
    """
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Solution may be inaccurate")
            problem.solve(solver=solver, **options)
    except cp.SolverError as error:
        raise SolverError(f"{solver} failed on this problem. {advice}") from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"{solver} found the problem {problem.status}. {advice}")
    iterations = int(problem.solver_stats.num_iters or 0)
    return iterations, problem.status == cp.OPTIMAL, f"{solver} reported {problem.status}"
