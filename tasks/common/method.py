"""How the graph is inferred from the windows."""

from __future__ import annotations

from typing import Self

from pydantic import Field, model_validator

from graphtide.tasks.common.settings import Settings
from gsp_core.choices import Criterion, Links, Method, Solver
from gsp_core.methods.options import Options

# Forty resamples give a stability to within 0.08 (one standard error) and keep 500 nodes within minutes.
DEFAULT_RESAMPLES = 40


class MethodSettings(Settings):
    """The estimator. The defaults need no tuning."""

    method: Method = "auto"
    """`auto` cleans the signals and takes shrinkage, sparsity and resolution from the data. `paper` is the
    recipe of Shafipour et al. as published, which scores near chance on measured data."""

    links: Links | None = None
    """What an edge means. `direct`: two nodes depend on each other given all the others, so two that only
    share a neighbour have a faint edge or none. `similar`: they move together. Unset, it is `direct` for
    series and `similar` otherwise."""

    solver: Solver | None = None
    """How the filter is identified: `sdr` (semidefinite relaxation), `pgd` (projected gradient descent),
    `psd` (closed form for a positive semidefinite filter) or `pairs` (least squares on paired samples).
    Unset, `paper` uses `sdr`, and on measured data `auto` refines `sdr` by `pgd`, or takes `psd` from 1,000
    nodes on."""

    slack: float | None = Field(default=None, ge=0)
    """Template recovery: the graph's distance from the filter's eigenvectors may exceed the smallest feasible
    one by this share. Under `auto`, setting it frees the graph's eigenvalues, which scores worse on measured
    data."""

    criterion: Criterion | None = None
    """Template recovery: the norm that it minimises. Unset, `paper` uses `l1`. Under `auto`, setting it
    frees the graph's eigenvalues, as `slack` does."""

    seed: int = Field(default=0, ge=0, lt=2**32)
    """Seeds the solvers, the resamples and Louvain. The same input and seed give the same graph."""

    resolution: float | None = Field(default=None, gt=0)
    """Louvain's resolution: larger values give more and smaller communities. Unset, `paper` uses 1 and `auto`
    chooses from the data."""

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        _ = self.options  # It raises for options that exclude each other.
        return self

    @property
    def options(self) -> Options:
        return Options(**{name: getattr(self, name) for name in MethodSettings.model_fields})
