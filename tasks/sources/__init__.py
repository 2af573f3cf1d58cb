"""Readers and windows for each kind of input.

A source is a package here, whose name is listed in `Source`. Its module `about` declares its `SPEC`, and each
other module that is named here holds the function of its own name:

- `ingest` reads one file;
- `assemble` joins the files over a period;
- `observe` shows the result to the check and scan stages;
- `window` cuts it into inputs and outputs;
- `split`, if there is one, lets many small files be read as one table;
- `extent`, if there is one, lets `inspect` describe files that `assemble` would group or refuse.
"""

import importlib
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, Literal, get_args

from graphtide.tasks.sources.spec import SourceSpec

Source = Literal["series", "pickups", "stocks", "signals"]
Step = Literal["ingest", "assemble", "observe", "window", "split", "extent"]
SOURCES: tuple[Source, ...] = get_args(Source)


def spec_of(source: Source) -> SourceSpec:
    return importlib.import_module(f"{__name__}.{source}.about").SPEC


def step(source: Source, name: Step) -> Callable[..., Any]:
    """One of a source's functions. It is imported on first use, to keep the command quick to start."""
    return getattr(importlib.import_module(f"{__name__}.{source}.{name}"), name)


def has_step(source: Source, name: Step) -> bool:
    return find_spec(f"{__name__}.{source}.{name}") is not None
