"""Readers and windows for each kind of input.

A source is a package here with four modules, each holding the function of its own name: `ingest` reads one
file, `assemble` joins the files over a period, `observe` shows the result to the check stage, and `window`
cuts it into inputs and outputs.
"""

import importlib
from collections.abc import Callable
from typing import Any, Literal

Source = Literal["pickups", "stocks", "series", "signals"]


def step(source: Source, name: Literal["ingest", "assemble", "observe", "window"]) -> Callable[..., Any]:
    """One of a source's four functions. It is imported on first use, to keep the command quick to start."""
    return getattr(importlib.import_module(f"{__name__}.{source}.{name}"), name)
