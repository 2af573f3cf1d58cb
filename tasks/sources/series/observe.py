"""The grid of series, for the check stage."""

import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import PLACES
from graphtide.tasks.findings.observations import Mask, Observations, Positions, Tables
from graphtide.tasks.sources.series.records import SeriesData
from graphtide.tasks.sources.series.tables import GRID, STEPS, grid_of
from graphtide.tasks.sources.spans import TICKS
from gsp_core.linalg import Array


def observe(assembled: Product[SeriesData]) -> Observations:
    grid = grid_of(assembled)
    samples = pd.Index(grid.times if grid.is_dated else grid.ticks / TICKS)
    if not grid.is_dated and not (grid.ticks % TICKS).any():
        samples = samples.astype(int)

    def rebuild(values: Array, kept_samples: Mask, kept_nodes: Mask, _: Positions) -> Tables:
        return {
            STEPS: assembled.tables[STEPS.name].filter(kept_samples),
            PLACES: assembled.tables[PLACES.name].filter(kept_nodes),
            GRID: pa.table({"value": values.T[kept_nodes[:, None] & kept_samples]}),
        }

    return Observations("measurements", grid.values, samples, grid.nodes, rebuild, steps=grid.steps)
