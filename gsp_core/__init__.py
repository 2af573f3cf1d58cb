"""Infer a graph from signals that diffuse over it: arrays in, arrays out.

The model is y = H x, with H a symmetric polynomial of the graph's shift S (Shafipour, Segarra, Marques and
Mateos, arXiv:1801.03862). `learn_graph` takes measured signals and `infer_graph` known covariances. Both run
two steps: `identify_*` find H, and `recover_*` find S.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gsp_core.errors import ArgumentError, GraphtideError, SolverError
    from gsp_core.identify.identifiability import check_identifiability
    from gsp_core.identify.pairs import identify_pairs, identify_pairs_from_moments
    from gsp_core.identify.psd import identify_psd
    from gsp_core.identify.sdr import identify_sdr
    from gsp_core.identify.sparse import identify_sparse
    from gsp_core.identify.stationary import identify_stationary
    from gsp_core.methods.infer import infer_graph, recover_graph
    from gsp_core.methods.learn import LearnedGraph, learn_graph
    from gsp_core.methods.restarts import identify_pgd
    from gsp_core.recover.templates import recover_from_templates
    from gsp_core.results import FilterEstimate, GraphEstimate, Identifiability, Inference

__all__ = [
    "ArgumentError",
    "FilterEstimate",
    "GraphEstimate",
    "GraphtideError",
    "Identifiability",
    "Inference",
    "LearnedGraph",
    "SolverError",
    "check_identifiability",
    "identify_pairs",
    "identify_pairs_from_moments",
    "identify_pgd",
    "identify_psd",
    "identify_sdr",
    "identify_sparse",
    "identify_stationary",
    "infer_graph",
    "learn_graph",
    "recover_from_templates",
    "recover_graph",
]

_NAMES_IN = {
    "errors": ["ArgumentError", "GraphtideError", "SolverError"],
    "identify.identifiability": ["check_identifiability"],
    "identify.pairs": ["identify_pairs", "identify_pairs_from_moments"],
    "identify.psd": ["identify_psd"],
    "identify.sdr": ["identify_sdr"],
    "identify.sparse": ["identify_sparse"],
    "identify.stationary": ["identify_stationary"],
    "methods.infer": ["infer_graph", "recover_graph"],
    "methods.learn": ["LearnedGraph", "learn_graph"],
    "methods.restarts": ["identify_pgd"],
    "recover.templates": ["recover_from_templates"],
    "results": ["FilterEstimate", "GraphEstimate", "Identifiability", "Inference"],
}

# Names are imported on first use, so that a command which computes nothing does not wait for SciPy.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_IN.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
