"""`flows` and `tasks` are common names: make sure that the ones imported are graphtide's."""

import importlib.machinery
import importlib.util
import sys
from pathlib import Path

_HOME = Path(__file__).parent.parent


def import_own_packages() -> None:
    """Import them from beside this package, whatever comes first on the path."""
    for name in ("tasks", "flows"):
        spec = importlib.machinery.PathFinder.find_spec(name, [str(_HOME)])
        assert spec and spec.loader and spec.origin
        if name not in sys.modules:
            sys.modules[name] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        elif (
            Path(getattr(sys.modules[name], "__file__", None) or "").resolve() != Path(spec.origin).resolve()
        ):
            raise ImportError(
                f"graphtide has a package called {name!r}, and this program has imported another: "
                f"{sys.modules[name]}. Rename that one, or call the `graphtide` command instead."
            )
