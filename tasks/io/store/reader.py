"""Open a published run."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.retry import is_transient
from graphtide.tasks.io.location import Location

if TYPE_CHECKING:
    import networkx as nx

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Run:
    """A run's tables and manifest. `changes` and `outlines` are None where the run has none."""

    location: str
    manifest: dict[str, Any]
    edges: pd.DataFrame
    nodes: pd.DataFrame
    changes: pd.DataFrame | None
    outlines: pd.DataFrame | None

    def table(self, name: str) -> pd.DataFrame | None:
        """Another of the run's Parquet files, such as "windows" or "filter"."""
        return _read_table(Location(self.location), name)

    def graph(self) -> nx.Graph:
        """The graph, with the tables' columns as attributes. Null values are left out."""
        import networkx as nx

        graph = nx.Graph()
        for row in self.nodes.to_dict("records"):
            graph.add_node(row.pop("node"), **_known(row))
        for row in self.edges.to_dict("records"):
            graph.add_edge(row.pop("source"), row.pop("target"), **_known(row))
        return graph


def load_run(path: str | Path) -> Run:
    """Open a run folder, or the latest run of an output folder, on disk or at a URL such as s3://."""
    folder = _find_run(Location(path))
    manifest = _read_json(folder, "manifest.json")
    version = manifest.get("format_version")
    if version != FORMAT_VERSION:
        raise InputError(
            f"{folder}: the run has format version {version}, and this release reads version "
            f"{FORMAT_VERSION}. Upgrade graphtide to open it."
        )
    edges, nodes = _read_table(folder, "edges"), _read_table(folder, "nodes")
    if edges is None or nodes is None:
        raise InputError(f"{folder}: edges.parquet or nodes.parquet is missing. Name a whole run folder.")
    changes, outlines = _read_table(folder, "changes"), _read_table(folder, "outlines")
    return Run(folder.url, manifest, edges, nodes, changes, outlines)


def latest_run_id(out: Location) -> str | None:
    """The run that latest.json names, or None before the first run."""
    if not out.exists("latest.json"):
        return None
    run_id = _read_json(out, "latest.json").get("run_id")
    if not isinstance(run_id, str):
        raise InputError(f"{out / 'latest.json'}: it names no run. Run the pipeline again to rewrite it.")
    return run_id


def _find_run(folder: Location) -> Location:
    if folder.exists("manifest.json"):
        # Follow a `latest` link once, so that a run published meanwhile cannot mix in.
        return Location(Path(folder.url).resolve()) if folder.is_local else folder
    out = folder.parent if folder.name in ("latest", "latest.json") else folder
    if run_id := latest_run_id(out):
        return out / "runs" / run_id
    raise InputError(
        f"{folder}: there is no run here. Name an output folder (it holds latest.json) "
        "or a run folder (it holds manifest.json)."
    )


def _read_json(folder: Location, name: str) -> dict[str, Any]:
    try:
        content = json.loads(folder.read(name))
        if not isinstance(content, dict):
            raise ValueError("not a JSON object")
    except (FileNotFoundError, ValueError) as error:
        raise _damaged(folder / name, error) from error
    return content


def _read_table(folder: Location, name: str) -> pd.DataFrame | None:
    try:
        return pd.read_parquet(io.BytesIO(folder.read(f"{name}.parquet")))
    except FileNotFoundError:
        return None
    except (pa.ArrowException, OSError) as error:
        if is_transient(error):
            raise
        raise _damaged(folder / f"{name}.parquet", error) from error


def _damaged(file: Location, error: Exception) -> InputError:
    return InputError(f"{file}: the file cannot be read ({error}). Restore it, or run the pipeline again.")


def _known(row: dict[Any, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if not pd.isna(value)}
