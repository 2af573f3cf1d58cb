"""How the graph is inferred from the windows."""

from typing import Literal

from pydantic import Field

from graphtide.tasks.common.settings import Settings

Method = Literal["auto", "paper"]
Solver = Literal["sdr", "pgd", "psd", "pairs"]

# Forty resamples give a stability to within 0.08 (one standard error) and keep 500 nodes within minutes.
DEFAULT_RESAMPLES = 40


class MethodSettings(Settings):
    """The estimator. The defaults need no tuning."""

    method: Method = "auto"
    """`auto` cleans the signals and takes shrinkage, sparsity and resolution from the data. `paper` is the
    recipe as printed."""

    solver: Solver | None = None
    """How the filter is identified: `sdr` (semidefinite relaxation), `pgd` (projected gradient descent),
    `psd` (closed form for a positive semidefinite filter) or `pairs` (least squares on paired samples).
    Unset, `paper` uses `sdr` and `auto` chooses from the data."""

    seed: int = Field(default=0, ge=0, lt=2**32)
    """Seeds the solvers, the resamples and Louvain. The same input and seed give the same graph."""

    resolution: float | None = Field(default=None, gt=0)
    """Louvain's resolution: larger values give more and smaller communities. Unset, `paper` uses 1 and `auto`
    chooses from the data."""
