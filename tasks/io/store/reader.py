"""Open a published run."""

from __future__ import annotations

import html
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.common.product import TableSpec
from graphtide.tasks.common.retry import is_transient
from graphtide.tasks.common.schemas import ANOMALIES, TEXT, declare
from graphtide.tasks.common.words import counted
from graphtide.tasks.io.location import Location

if TYPE_CHECKING:
    import networkx as nx

FORMAT_VERSION = 1
_REPORT, _FRAME_PIXELS = "report.html", 900
# A manifest's findings as a table.
FINDINGS = declare(
    "findings",
    id=TEXT,
    kind=TEXT,
    start=TEXT,
    end=TEXT,
    onset=TEXT,
    nodes=pa.list_(TEXT),
    files=pa.list_(TEXT),
    action=TEXT,
    accepted=pa.bool_(),
    new=pa.bool_(),
    message=TEXT,
)


@dataclass(frozen=True, repr=False)
class Run:
    """A run's tables and manifest. As the last value of a Jupyter cell, it shows its report.

    Attributes:
        location: The run's folder, or an empty string if it is in memory.
        manifest: The content of manifest.json.
        edges: A row for each edge.
        nodes: A row for each node.
        changes: How the graph differs from the previous run's, or None if there was none.
        outlines: The zones' outlines, or None if the nodes have none.
        status: Whether `graphtide.run` has just `published` it, or found its input `unchanged`. It is None
            for a run from `load_run`.
    """

    location: str
    manifest: dict[str, Any]
    edges: pd.DataFrame
    nodes: pd.DataFrame
    changes: pd.DataFrame | None
    outlines: pd.DataFrame | None
    status: Literal["published", "unchanged"] | None = None
    _files: Mapping[str, bytes] | None = None

    @property
    def anomalies(self) -> pd.DataFrame:
        """The nodes that no longer behave as their neighbours predict. A run without a scan has none."""
        return self._frame(ANOMALIES)

    @property
    def findings(self) -> pd.DataFrame:
        """The damage that was found in the data. `id`, `accepted` and `new` are null in the oldest runs."""
        findings = self._frame(FINDINGS)
        return findings.assign(nodes=findings["nodes"].map(list), files=findings["files"].map(list))

    def _frame(self, spec: TableSpec) -> pd.DataFrame:
        return pa.Table.from_pylist(self.manifest.get(spec.name) or [], spec.schema).to_pandas()

    def table(self, name: str) -> pd.DataFrame | None:
        """Another of the run's Parquet files, such as "windows" or "filter"."""
        if self._files is None:
            return _read_table(Location(self.location), name)
        content = self._files.get(f"{name}.parquet")
        return None if content is None else pd.read_parquet(io.BytesIO(content))

    def adjacency(self, *, signed: bool = False) -> pd.DataFrame:
        """The symmetric matrix of weights, with rows and columns in the order of `nodes`.

        Args:
            signed: Whether negative links get negative entries.
        """
        nodes = pd.Index(self.nodes["node"])
        rows, columns = (nodes.get_indexer(self.edges[end]) for end in ("source", "target"))
        weights = self.edges["weight"] * (self.edges.get("sign", 1) if signed else 1)
        matrix = np.zeros((len(nodes), len(nodes)))
        matrix[rows, columns] = matrix[columns, rows] = weights
        return pd.DataFrame(matrix, nodes, nodes.rename(None))

    def report(self) -> str:
        """The report, as one page of HTML that needs no other file."""
        try:
            files = self._files or {_REPORT: Location(self.location).read(_REPORT)}
        except FileNotFoundError as error:
            raise _damaged(Location(self.location) / _REPORT, error) from error
        return files[_REPORT].decode()

    def _repr_html_(self) -> str:
        """In a sandboxed frame, the page's styles and scripts cannot reach the notebook's."""
        style = f"width: 100%; height: {_FRAME_PIXELS}px; border: 0"
        page = html.escape(self.report())
        return f'<iframe title="Report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        size = f"{counted(len(self.nodes), 'node')}, {counted(len(self.edges), 'edge')}"
        verdict = self.manifest.get("reliability", {}).get("verdict")
        return f"<Run {self.manifest.get('run_id')}: {size}, verdict {verdict}>"

    def graph(self) -> nx.Graph:
        """The graph, with the tables' columns as attributes. Null values are left out."""
        import networkx as nx

        graph = nx.Graph()
        for row in self.nodes.to_dict("records"):
            graph.add_node(row.pop("node"), **_known(row))
        for row in self.edges.to_dict("records"):
            graph.add_edge(row.pop("source"), row.pop("target"), **_known(row))
        return graph


def load_run(path: str | Path, *, as_of: str | date | None = None) -> Run:
    """Open a run folder, or the latest run of an output folder, on disk or at a URL such as s3://.

    Args:
        path: A run folder, or an output folder.
        as_of: A day. Of an output folder's runs and its latest backfill's windows, open the one with the
            newest data that ends by that day, so that nothing in it looks ahead.
    """
    folder = _find_run(Location(path)) if as_of is None else _find_as_of(Location(path), _day(as_of))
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


def load_into_memory(folder: Path) -> Run:
    """Open a run whose folder is about to be removed."""
    files = {
        file.name: file.read_bytes() for file in folder.iterdir() if file.suffix in (".parquet", ".html")
    }
    return replace(load_run(folder), location="", status="published", _files=files)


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


def _find_as_of(out: Location, day: date) -> Location:
    """Of runs whose data end on the same day, the one that was published last."""
    ends = [
        (date.fromisoformat(last), order, folder)
        for order, folder in enumerate(_runs_under(out))
        if folder.exists("manifest.json") and (last := _read_json(folder, "manifest.json")["data"]["last"])
    ]
    if not ends:
        raise InputError(f"{out}: it holds no run on dated data. Name an output folder, or leave out as_of.")
    if not (early := [end for end in ends if end[0] <= day]):
        raise InputError(
            f"{out}: no run's data ends by {day}. The earliest ends on {min(ends)[0]}; "
            "`graphtide backfill` makes runs for earlier days."
        )
    return max(early)[2]


def _runs_under(out: Location) -> list[Location]:
    """The latest backfill's windows, and then the runs in the order of publication."""
    out = out.parent if out.name in ("latest", "latest.json") else out
    if out.exists("edges.parquet"):
        return [out]
    backfills = out if out.name == "backfills" else out / "backfills"
    backfill = latest_run_id(backfills)
    collections = [*([backfills / backfill / "runs"] if backfill else []), out / "runs"]
    return [collection / name for collection in collections for name in collection.names()]


def _day(value: str | date) -> date:
    try:
        return date.fromisoformat(str(value)[: len("YYYY-MM-DD")])
    except ValueError:
        raise InputError(f"as_of is {value!r}, which is not a day. Write it as YYYY-MM-DD.") from None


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
