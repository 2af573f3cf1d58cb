"""The track stage: name the nodes of a result, and set it beside the one before it."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import pandas as pd

from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.schemas import (
    BASEMAP,
    CHANGES,
    COMMUNITIES,
    EDGES,
    LEADS,
    MEMBERSHIP,
    NODES,
    PLACES,
    PUBLISHED_EDGES,
    SUPPORT,
)
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.places import gazetteer
from graphtide.tasks.io.places.naming import Named, name_nodes
from graphtide.tasks.io.store import inputs
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.changes import Snapshot, carry_ids, compare
from graphtide.tasks.io.store.reader import load_run
from graphtide.tasks.stage import Analysis, Context, stage


@dataclass(frozen=True)
class NameFiles:
    """The files that name the nodes and draw their surroundings. No stage before this one reads `labels`."""

    labels: Location | None
    zone_file: Location | None


@stage()
def track(
    context: Context,
    analysis: Analysis,
    run_id: str,
    previous: StageOutput | Location | None,
    files: NameFiles,
) -> StageOutput:
    """Give communities the ids they had in `previous` (a run, or this stage's result), and list changes."""

    def compute() -> Product:
        assessed = analysis.assessed.load()
        tables = {spec: assessed.frame(spec) for spec in (EDGES, SUPPORT, MEMBERSHIP)}
        named = _named(context, _nodes(analysis, tables[EDGES]), files)
        tables[NODES] = named.nodes
        if len(named.basemap):
            tables[BASEMAP] = named.basemap
        current, changes = _snapshot(run_id, tables), None
        if previous is not None:
            before = _previous_snapshot(previous)
            if before.communities.keys() & current.communities.keys():
                current = carry_ids(before, current)
                tables[NODES]["community"] = tables[NODES]["node"].map(current.communities)
                tables[CHANGES], changes = compare(before, current)
        tables[PUBLISHED_EDGES] = tables.pop(EDGES).merge(
            analysis.oriented.frame(LEADS), how="left", on=["source", "target"]
        )
        return Product.of(
            tables,
            {"run_id": run_id, "next_community": current.next_community, "changes": changes},
            named.warnings,
        )

    earlier = previous.url if isinstance(previous, Location) else previous
    names = [files.labels and inputs.checksums(context.workspace, files.labels), gazetteer.versions()]
    return context.cached("track", [analysis.stages, run_id, earlier, names], compute)


def _named(context: Context, nodes: pd.DataFrame, files: NameFiles) -> Named:
    with contextlib.ExitStack() as stack:
        labels, zone_file = (
            stack.enter_context(inputs.on_disk(context.workspace, file)) if file else None
            for file in (files.labels, files.zone_file)
        )
        return name_nodes(nodes, labels, str(files.labels), zone_file)


def _nodes(analysis: Analysis, edges: pd.DataFrame) -> pd.DataFrame:
    places = analysis.assembled.frame(PLACES)
    nodes = analysis.communities.frame(COMMUNITIES).merge(places, on="node", how="left")
    ends = edges.melt(id_vars="weight", value_vars=["source", "target"], value_name="node")
    nodes["strength"] = nodes["node"].map(ends.groupby("node")["weight"].sum()).astype(float).fillna(0.0)
    return nodes


def _snapshot(name: str, tables: dict[TableSpec, pd.DataFrame], next_community: int = 0) -> Snapshot:
    return Snapshot.of(
        name, tables[EDGES], tables[NODES], tables[SUPPORT], tables[MEMBERSHIP], next_community
    )


def _previous_snapshot(previous: StageOutput | Location) -> Snapshot:
    if isinstance(previous, Location):
        return Snapshot.of_run(load_run(previous.url))
    product = previous.load()
    tables = {spec: product.frame(spec) for spec in (EDGES, NODES, SUPPORT, MEMBERSHIP)}
    return _snapshot(product.facts["run_id"], tables, product.facts["next_community"])
