"""Simulated data for `benchmarks.verdict`, as the windows of each source."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.signal import lfilter

from benchmarks.real_data_controls import counts, prices, signals
from graphtide.tasks.common.product import Product
from graphtide.tasks.sources import Source, step
from graphtide.tasks.sources.lagged import Timeline, lagged_product
from graphtide.tasks.sources.spans import Span
from graphtide.tasks.sources.window_settings import WindowSettings
from gsp_core.linalg import Array, matrix_power

Drift = Literal["no drift", "trends", "own shifts", "common shift"]
DRIFTS: tuple[Drift, ...] = get_args(Drift)
SOURCES: tuple[Source, ...] = ("stocks", "pickups", "signals", "series")


@dataclass(frozen=True, eq=False)
class World:
    """Heavy-tailed shocks, mixed by `filter`, beside one common factor and a drift.

    Attributes:
        filter: N x N. The identity makes noise.
        factor: Scales the loadings, which are uneven.
    """

    filter: Array
    factor: float
    drift: Drift = "no drift"

    def windows(self, source: Source, steps: int, generator: np.random.Generator) -> Product:
        """`steps` days of prices, hours of pickups, samples of two processes, or steps of series."""
        nodes = len(self.filter)
        loadings = self.factor * generator.uniform(0.1, 1.5, nodes)
        drift = self._drift(steps, generator)

        def draw(mixed: bool = True, carried: float = 0.0) -> Array:
            own = generator.standard_t(4, (steps, nodes))
            values = (own @ self.filter if mixed else own) + loadings * generator.standard_t(4, (steps, 1))
            return lfilter([np.sqrt((1 - carried**2) / 2)], [1, -carried], values, axis=0) + drift

        if source == "series":
            clock = np.arange(steps)
            timeline = Timeline(np.char.zfill(clock.astype(str), 6), clock, clock * 1.0, Span(1, "steps"))
            return lagged_product(draw(carried=0.6), [f"n{node:03d}" for node in range(nodes)], timeline)
        if source == "stocks":
            volatility = 0.01 * generator.lognormal(sigma=0.4, size=nodes)
            assembled = prices(volatility * draw() / 2, volatility * draw())
        elif source == "signals":
            assembled = signals([(draw(mixed=False), draw()) for _ in range(2)])
        else:
            hours = np.arange(steps)[:, None]
            rhythm = 1 + 0.8 * np.sin(2 * np.pi * (hours - generator.uniform(0, 4, nodes)) / 24)
            demand = np.exp(0.2 * draw(carried=0.5).clip(-10, 10))
            assembled = counts(generator.poisson(generator.lognormal(3.5, 1, nodes) * rhythm * demand) * 1.0)
        return step(source, "window")(assembled, WindowSettings(), "auto")

    def _drift(self, steps: int, generator: np.random.Generator) -> Array:
        nodes = len(self.filter)
        time, sizes = np.linspace(0, 1, steps)[:, None], generator.normal(0, 2, nodes)
        if self.drift == "trends":
            return 2 * sizes * (time - 0.5)
        if self.drift == "no drift":
            return np.zeros((steps, nodes))
        return sizes * (time > generator.uniform(0.1, 0.9, nodes if self.drift == "own shifts" else 1))


def groups(nodes: int, size: int, correlation: float) -> tuple[Array, Array]:
    """The links and the filter of groups that cover half of the nodes. The other nodes are unrelated."""
    group = np.where(
        np.arange(nodes) < nodes // 2 // size * size, np.arange(nodes) // size, -1 - np.arange(nodes)
    )
    links = np.equal.outer(group, group) - np.eye(nodes)
    return links, matrix_power(np.eye(nodes) + correlation * links, 0.5)


def rings(nodes: int, size: int, coupling: float) -> tuple[Array, Array]:
    """The same for rings, in which a node depends directly on its two neighbours alone."""
    links = np.zeros((nodes, nodes))
    for first in range(0, nodes // 2 - size + 1, size):
        members = np.arange(first, first + size)
        links[members, np.roll(members, 1)] = links[np.roll(members, 1), members] = 1
    return links, matrix_power(np.eye(nodes) - coupling * links, -0.5)
