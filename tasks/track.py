"""The track stage: name the nodes of a result, and set it beside the one before it."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from graphtide.tasks.common.product import Product, TableSpec
from graphtide.tasks.common.records import TrackRecord
from graphtide.tasks.common.schemas import (
    ANOMALIES,
    ANOMALY_TRACES,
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
from graphtide.tasks.io.store import inputs, news
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.io.store.changes import Snapshot, carry_ids, compare
from graphtide.tasks.io.store.reader import load_run
from graphtide.tasks.io.store.rewiring import rewiring
from graphtide.tasks.io.store.sightings import Scan, carry_anomalies
from graphtide.tasks.scan import labelled_anomalies
from graphtide.tasks.stage import Analysis, Context, stage


@dataclass(frozen=True)
class NameFiles:
    """The files that name the nodes and draw their surroundings. No stage before this one reads `labels`."""

    labels: Location | None
    zone_file: Location | None


@dataclass(frozen=True)
class Tracked:
    """An analysis with its result of this stage."""

    analysis: Analysis
    tracked: StageOutput[TrackRecord]


@stage()
def track(
    context: Context,
    analysis: Analysis,
    run_id: str,
    previous: Tracked | Location | None,
    files: NameFiles,
    findings: Sequence[news.Record],
) -> StageOutput[TrackRecord]:
    """Carry ids over from `previous`, and say what is new since then.

    `previous` is a stored run or, in a backfill, the window before.
    """

    def compute() -> Product[TrackRecord]:
        assessed = analysis.assessed.load()
        tables = {spec: assessed.frame(spec) for spec in (EDGES, SUPPORT, MEMBERSHIP)}
        named = _named(context, _nodes(analysis, tables[EDGES]), files)
        tables[NODES] = named.nodes
        if len(named.basemap):
            tables[BASEMAP] = named.basemap
        labels = dict(zip(named.nodes["node"], named.nodes["label"], strict=True))
        current, changes, edges, known = _snapshot(run_id, tables), None, None, news.Known()
        if previous is not None:
            before, reported = _previous(previous)
            if before.communities.keys() & current.communities.keys():
                current, known = carry_ids(before, current), reported
                tables[NODES]["community"] = tables[NODES]["node"].map(current.communities)
                tables[CHANGES], changes = compare(before, current)
                edges = rewiring(before, current, labels)
                changes |= {key: edges[key] for key in ("notable", "nodes", "message")}
                changes["previous_verdict"] = known.verdict
        tables[PUBLISHED_EDGES] = tables.pop(EDGES).merge(
            analysis.oriented.frame(LEADS), how="left", on=["source", "target"]
        )
        scanned = analysis.scanned.load()
        found, tables[ANOMALY_TRACES] = labelled_anomalies(scanned, labels), scanned.frame(ANOMALY_TRACES)
        first_day = analysis.windows.record.first
        scan = Scan(found, tables[ANOMALY_TRACES]["time"], scanned.record.threshold, first_day)
        carried = carry_anomalies(known.anomalies, known.last_day, scan)
        tables[ANOMALIES] = carried.anomalies
        told = news.compare(known, carried, findings, assessed.record.verdict, first_day, labels)
        record = TrackRecord(
            run_id=run_id,
            changes=changes,
            next_community=current.next_community,
            findings=told.findings,
            anomalies=told.anomalies,
            news=told.news | {"previous": changes and changes["previous"], "edges": edges},
            remembered=told.remembered,
            credits=named.credits,
        )
        return Product.of(tables, record, named.warnings)

    earlier = previous.url if isinstance(previous, Location) else previous and previous.tracked
    names = [files.labels and inputs.checksums(context.workspace, files.labels), gazetteer.versions()]
    return context.cached("track", TrackRecord, [analysis.stages, run_id, earlier, names, findings], compute)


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


def _previous(previous: Tracked | Location) -> tuple[Snapshot, news.Known]:
    if isinstance(previous, Location):
        run = load_run(previous.url)
        return Snapshot.of_run(run), news.Known.of_manifest(run.manifest)
    product, analysis = previous.tracked.load(), previous.analysis
    record = product.record
    tables = {spec: product.frame(spec) for spec in (EDGES, NODES, SUPPORT, MEMBERSHIP)}
    known = news.Known.of(
        analysis.assessed.record.verdict, record.findings, record.remembered, analysis.windows.record.last
    )
    return _snapshot(record.run_id, tables, record.next_community), known
