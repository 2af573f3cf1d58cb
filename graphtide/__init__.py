"""The Python interface of graphtide. The mathematics alone is in `gsp_core`.

Names are imported on first use, so that `import graphtide` and `graphtide --help` load neither pandas nor
Prefect.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from graphtide.flows.launch import run
    from graphtide.flows.notebook import analyse
    from graphtide.tasks.common.errors import GateError, InputError
    from graphtide.tasks.io.store.reader import Run, load_run
    from gsp_core.errors import GraphtideError

    __version__: str

__all__ = ["GateError", "GraphtideError", "InputError", "Run", "analyse", "load_run", "run"]

_MODULE_OF = {
    "GateError": "graphtide.tasks.common.errors",
    "GraphtideError": "gsp_core.errors",
    "InputError": "graphtide.tasks.common.errors",
    "Run": "graphtide.tasks.io.store.reader",
    "analyse": "graphtide.flows.notebook",
    "load_run": "graphtide.tasks.io.store.reader",
    "run": "graphtide.flows.launch",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULE_OF[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "__version__"})
