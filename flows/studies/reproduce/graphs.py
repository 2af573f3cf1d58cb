"""The three public graphs that networkx lacks, read from a folder that the user names."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np

from graphtide.tasks.common.errors import InputError
from gsp_core.linalg import Array, symmetrise, without_diagonal

# The paper does not say which 31 co-authors it took. One component of the public network has that size.
_COAUTHORS = 31


@dataclass(frozen=True)
class GraphFile:
    name: str
    contents: str
    parse: Callable[[Path], Array]

    def read(self, folder: Path) -> Array:
        path = folder / self.name
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Put {self.contents} there.")
        try:
            adjacency = self.parse(path)
            if (
                len(adjacency) < 3
                or not np.isfinite(adjacency).all()
                or adjacency.min() < 0
                or not adjacency.any()
            ):
                raise ValueError("it needs at least three nodes, an edge, and no negative or missing weight")
        except (OSError, ValueError, KeyError, zipfile.BadZipFile, nx.NetworkXError) as error:
            raise InputError(
                f"{path}: the graph cannot be read ({error}). It should be {self.contents}."
            ) from error
        return adjacency


def _edge_list(path: Path) -> Array:
    pairs = [line.split() for line in path.read_text(encoding="utf-8").splitlines() if line.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("each line must name two nodes")
    return without_diagonal(nx.to_numpy_array(nx.Graph(pairs)))


def _coauthors(path: Path) -> Array:
    graph = nx.Graph(nx.read_gml(path, label="id"))
    nodes = min(nx.connected_components(graph), key=lambda part: abs(len(part) - _COAUTHORS))
    return without_diagonal(nx.to_numpy_array(graph, nodelist=sorted(nodes), weight=None))


def _brain(path: Path) -> Array:
    with zipfile.ZipFile(path) as archive:
        weights = np.loadtxt(archive.read("weights.txt").decode().splitlines(), ndmin=2)
    if weights.shape[0] != weights.shape[1]:
        raise ValueError("weights.txt is not square")
    return without_diagonal(symmetrise(weights))


US_STATES = GraphFile(
    "contiguous-usa.dat", "Knuth's list of bordering US states, one pair to a line", _edge_list
)
COAUTHORS = GraphFile("netscience.gml", "Newman's network of co-authors in network science", _coauthors)
BRAIN = GraphFile("connectivity_66.zip", "the 66-region connectome from the tvb-data package", _brain)
