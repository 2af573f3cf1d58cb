"""Limited-memory BFGS, optionally with some variables held at or above zero.

SciPy's L-BFGS-B spends longer on its own bookkeeping than our objectives spend on their matrix products,
both at 400 variables and at 250,000, and it cannot work in float32.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from gsp_core.linalg import Array, inner, norm

Objective = Callable[[Array], tuple[float, Array]]

_SUFFICIENT_DECREASE = 1e-4  # Armijo's usual constant
_BACKTRACKS = 25
_PATIENCE = 5  # steps over which progress is judged, since single steps can stall by chance


NOT_FINITE = "the cost or its gradient is not finite"


class _Stall(Enum):
    """Why a line search found no step."""

    PRECISION = "no step lowers the cost at this precision"
    MISMATCH = "the cost does not fall along its gradient, which is wrong or not continuous here"


@dataclass(frozen=True)
class Descent:
    """Where a descent stopped, and why."""

    point: Array
    cost: float
    iterations: int
    converged: bool
    stop_reason: str


def minimise(
    objective: Objective,
    start: Array,
    *,
    max_iterations: int,
    bounded: int = 0,
    cost_tolerance: float = 0.0,
    gradient_tolerance: float = 0.0,
    first_step: float = 1.0,
    memory: int = 8,
) -> Descent:
    """Minimise a function that returns its value and gradient, over vectors with `point[:bounded] >= 0`.

    Stops when the gradient's norm is within `gradient_tolerance`, or when a step gains on average less than
    `cost_tolerance` times the cost.

    >>> target = np.array([-1.0, 2.0])
    >>> found = minimise(lambda x: (inner(x - target, x - target), 2 * (x - target)), np.ones(2),
    ...                  max_iterations=20, bounded=2)
    >>> found.point.round(6).tolist()
    [0.0, 2.0]
    """
    point = start
    cost, gradient = objective(point)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=memory)
    costs = deque([cost], maxlen=_PATIENCE + 1)
    scale = first_step
    free = np.ones_like(point)
    for iteration in range(max_iterations):
        if not is_finite(cost, gradient):
            return Descent(point, cost, iteration, False, NOT_FINITE)
        if bounded:
            free[:bounded] = (point[:bounded] > 0) | (gradient[:bounded] < 0)
        slope = gradient * free if bounded else gradient
        if norm(slope) <= gradient_tolerance:
            return Descent(point, cost, iteration, True, "the gradient fell below the tolerance")
        direction = _direction(slope, history, scale)
        if bounded:
            direction *= free
        found = _line_search(objective, point, cost, gradient, direction, bounded)
        if isinstance(found, _Stall):
            if not history:
                return Descent(point, cost, iteration, found is _Stall.PRECISION, found.value)
            history.clear()
            continue
        step, change = found[0] - point, found[2] - gradient
        if bounded:
            change *= step != 0
        curvature = inner(step, change)
        if curvature > 1e-10 * norm(step) * norm(change) > 0:
            history.append((step, change, curvature))
            scale = curvature / inner(change, change)
        point, cost, gradient = found
        costs.append(cost)
        if (
            is_finite(cost, gradient)
            and len(costs) > _PATIENCE
            and costs[0] - cost <= _PATIENCE * cost_tolerance * abs(cost)
        ):
            return Descent(point, cost, iteration + 1, True, "the cost stopped falling")
    return Descent(point, cost, max_iterations, False, "the iteration limit was reached")


def is_finite(cost: float, gradient: Array) -> bool:
    """Whether the cost and every entry of its gradient are finite."""
    return bool(np.isfinite(cost) and np.isfinite(gradient).all())


def _direction(gradient: Array, history: deque[tuple[Array, Array, float]], scale: float) -> Array:
    direction = -gradient
    shares = []
    for step, change, curvature in reversed(history):
        shares.append(inner(step, direction) / curvature)
        direction -= shares[-1] * change
    direction *= scale
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        direction += (share - inner(change, direction) / curvature) * step
    return direction


def _line_search(
    objective: Objective, point: Array, cost: float, gradient: Array, direction: Array, bounded: int
) -> tuple[Array, float, Array] | _Stall:
    """Backtrack until the cost falls enough (Armijo's rule). Returns the point, its cost and gradient."""
    precision = float(np.finfo(point.dtype).eps)
    length, stall = 1.0, _Stall.PRECISION
    for _ in range(_BACKTRACKS):
        trial = point + length * direction
        if bounded:
            np.maximum(trial[:bounded], 0, out=trial[:bounded])
        expected = inner(gradient, trial - point)
        if expected >= 0:
            length /= 4
            continue
        if -expected <= precision * abs(cost):
            break
        with np.errstate(over="ignore", invalid="ignore"):  # a step that overflows is simply too long
            trial_cost, trial_gradient = objective(trial)
        if trial_cost < cost and trial_cost <= cost + _SUFFICIENT_DECREASE * expected:
            return trial, trial_cost, trial_gradient
        parabola = -expected / (2 * (trial_cost - cost - expected)) if np.isfinite(trial_cost) else 0.0
        # With a true gradient, a gain far above rounding error that this parabola promises is found below.
        gain = -expected * (parabola / 2 if np.isfinite(trial_cost) else 1)
        if gain > precision**0.5 * abs(cost) and norm(trial - point) > precision**0.5 * norm(point):
            stall = _Stall.MISMATCH
        length *= min(0.5, max(0.05, parabola))
    return stall
