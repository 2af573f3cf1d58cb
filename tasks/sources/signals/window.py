"""Anyone's own inputs and outputs, taken as they are."""

import re

import numpy as np
import pandas as pd

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import SIGNALS
from graphtide.tasks.sources.window_settings import WindowSettings
from graphtide.tasks.sources.window_table import Window, windows_product
from gsp_core.choices import Method
from gsp_core.methods.options import Profile
from gsp_core.prepare.cleaning import fill_missing

# Fourth powers of the values must fit a float, since the solvers square covariances.
_LARGEST, _SMALLEST = 1e60, 1e-60


def window(assembled: Product, windows: WindowSettings, method: Method) -> Product:
    """Arrange the table by process. Samples of the same name form one block across processes."""
    if chosen := sorted(windows.model_dump(exclude_none=True)):
        raise InputError(
            f"windows.{chosen[0]} does not apply to signals, whose table names its own processes, inputs and "
            "outputs. Remove it."
        )
    signals = assembled.frame(SIGNALS)
    for column in ("input", "output"):
        largest = signals[column].abs().max()
        if largest > _LARGEST or 0 < largest < _SMALLEST:
            raise InputError(
                f"The largest {column} is {largest:.3g}, too extreme to compute with. Rescale it."
            )
    nodes = sorted(signals["node"].unique())
    order = {name: place for place, name in enumerate(sorted(signals["sample"].unique(), key=natural))}
    cuts, missing = {}, 0
    for process, rows in signals.groupby("process"):
        samples = sorted(rows["sample"].unique(), key=order.__getitem__)
        values = np.full((2, len(samples), len(nodes)), np.nan)
        at = pd.Index(samples).get_indexer(rows["sample"]), pd.Index(nodes).get_indexer(rows["node"])
        values[0][at], values[1][at] = rows["input"], rows["output"]
        missing += int(np.isnan(values).any(axis=0).sum())
        blocks = np.char.zfill(np.array([order[name] for name in samples]).astype(str), len(str(len(order))))
        cuts[str(process)] = Window(np.array(samples, dtype=str), blocks, *map(fill_missing, values))
    warnings = [f"{missing:,} missing values were filled from the node's mean and the other nodes."] * (
        missing > 0
    )
    description = "The table's own processes, inputs and outputs."
    return windows_product(
        cuts, nodes, description=description, profile=Profile(), method=method, warnings=warnings
    )


def natural(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts sample 2 before sample 10."""
    parts = re.split(r"([0-9]+)", name)
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if odd % 2 else (0, part) for odd, part in enumerate(parts)
    ], name
