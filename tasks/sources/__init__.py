"""Readers and windows for each kind of input.

A source is a package here with three modules, each holding the function of its own name: `ingest` reads one
file, `assemble` joins the files over a period, and `window` cuts the result into inputs and outputs.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from graphtide.tasks.common.product import Product

Source = Literal["pickups", "stocks", "series", "signals"]


def step(source: Source, name: Literal["ingest", "assemble", "window"]) -> Callable[..., "Product"]:
    """One of a source's three functions. It is imported on first use, to keep the command quick to start."""
    return getattr(importlib.import_module(f"{__name__}.{source}.{name}"), name)
