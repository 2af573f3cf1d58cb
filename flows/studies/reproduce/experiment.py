"""What an experiment is given and what it yields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, Self, TypeVar

import numpy as np

from graphtide.flows.studies.reproduce.graphs import GraphFile
from gsp_core import synthetic
from gsp_core.linalg import Array

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Setup:
    """`graph` is the experiment's file, if it has one."""

    full: bool
    generator: np.random.Generator
    graph: Array

    def size(self, quick: _Value, full: _Value) -> _Value:
        return full if self.full else quick

    def seed(self) -> int:
        return int(self.generator.integers(2**32))

    def quadratic_filter(self, shift: Array) -> Array:
        """The paper's H1, with coefficients uniform on [0, 1]."""
        return synthetic.polynomial_filter(shift, self.generator.random(3))


@dataclass(frozen=True)
class Trial:
    series: str
    x: int
    error: float
    f_measure: float

    @classmethod
    def scored(cls, series: str, x: int, estimate: Array, truth: Array) -> Self:
        return cls(series, x, synthetic.recovery_error(estimate, truth), synthetic.f_measure(estimate, truth))


@dataclass(frozen=True)
class Experiment:
    """`measure` is the one that the paper plots."""

    name: str
    title: str
    x_label: str
    measure: Literal["error", "f_measure"]
    trials: Callable[[Setup], Iterator[Trial]]
    file: GraphFile | None = None
