"""The scan stage: which nodes no longer behave as their neighbours predict, and since when."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace

import pandas as pd
import pyarrow as pa

from graphtide.tasks.common.anomaly_sentences import NAMED_NEIGHBOURS, Sentence, sentence_of
from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.product import Product
from graphtide.tasks.common.records import CheckRecord, ScanRecord, WindowRecord
from graphtide.tasks.common.scan_settings import ScanSettings
from graphtide.tasks.common.schemas import ANOMALIES, ANOMALY_TRACES, TEXT, WINDOW_NODES, declare
from graphtide.tasks.common.wording import Wording
from graphtide.tasks.common.words import counted
from graphtide.tasks.findings.review import repaired
from graphtide.tasks.io.store.cache import StageOutput
from graphtide.tasks.sources import spec_of, step
from graphtide.tasks.sources.feed import Feed
from graphtide.tasks.stage import Context, stage
from gsp_core.anomalies.describe import Anomaly
from gsp_core.anomalies.scan import FEWEST_NODES, FEWEST_ROWS, default_threshold, find_anomalies

# The message of each row of ANOMALIES, before its nodes are named.
_SENTENCES = declare("anomaly_sentences", template=TEXT, nodes=pa.list_(TEXT))


@stage()
def scan(
    context: Context,
    assembled: StageOutput[DataRecord],
    checked: StageOutput[CheckRecord],
    windows: StageOutput[WindowRecord],
    settings: ScanSettings,
) -> StageOutput[ScanRecord]:
    """Return ANOMALIES and ANOMALY_TRACES for the nodes of the graph.

    It reads the checked data, and not the windows' values: their cleaning removes offsets and drifts.
    """

    def compute() -> Product[ScanRecord]:
        if settings.skip_scan:
            return _skipped("The scan for anomalies was turned off with --skip-scan.")
        data = repaired(assembled.load(), checked.load())
        feed = Feed.of(step(context.source, "observe")(data), windows.frame(WINDOW_NODES)["node"].tolist())
        samples, nodes = feed.values.shape
        if samples < FEWEST_ROWS or nodes < FEWEST_NODES:
            return _skipped(
                f"The scan for anomalies needs {FEWEST_ROWS} samples of {FEWEST_NODES} nodes, and the window "
                f"has {counted(samples, 'sample')} of {counted(nodes, 'node')}."
            )
        cleaning = windows.record.cleaning
        values = feed.deviations(
            step_seconds=cleaning.step_seconds if cleaning else None,
            periods=[cycle.steps for cycle in cleaning.cycles] if cleaning else (),
            calendar=not windows.record.has_given_cycles,
            breaks=data.record.breaks,
        )
        threshold = settings.anomaly_threshold or default_threshold(nodes)
        return _product(feed, find_anomalies(values, threshold), threshold, spec_of(context.source).wording)

    return context.cached("scan", ScanRecord, [assembled, checked, windows, settings], compute)


def labelled_anomalies(scanned: Product[ScanRecord], labels: Mapping[str, str]) -> pd.DataFrame:
    """ANOMALIES, with each node in the messages called by its label."""
    sentences = scanned.tables[_SENTENCES.name].to_pylist()
    return scanned.frame(ANOMALIES).assign(message=[Sentence(**row).text(labels) for row in sentences])


def _skipped(reason: str) -> Product[ScanRecord]:
    tables = dict.fromkeys((ANOMALIES, ANOMALY_TRACES, _SENTENCES), pd.DataFrame())
    return Product.of(tables, ScanRecord(skipped=reason))


def _product(feed: Feed, found: Sequence[Anomaly], threshold: float, wording: Wording) -> Product[ScanRecord]:
    times, rows, traces, neighbours = feed.names(), [], [], {}
    for anomaly in found:
        node, start = feed.nodes[anomaly.node], str(times[anomaly.start])
        end = None if anomaly.stop is None else str(times[anomaly.stop - 1])
        sentence = sentence_of(anomaly, feed.nodes, start, end, wording.values)
        rows.append(
            {
                "id": f"{node}@{start}",
                "node": node,
                "kind": "level" if anomaly.test == "level" else "links",
                "start": start,
                "end": end,
                "score": round(anomaly.score, 2),
                "message": sentence.text(),
                **asdict(sentence),
            }
        )
        traces.append(pd.DataFrame({"node": node, "time": times[anomaly.trace.rows], **vars(anomaly.trace)}))
        neighbours[node] = [feed.nodes[other] for other in anomaly.neighbours[:NAMED_NEIGHBOURS]]
    tables = dict.fromkeys((ANOMALIES, _SENTENCES), pd.DataFrame(rows))
    tables[ANOMALY_TRACES] = pd.concat(traces) if traces else pd.DataFrame()
    record = ScanRecord(anomalies=len(rows), threshold=round(threshold, 2), neighbours=neighbours)
    if any(anomaly.differenced for anomaly in found):
        record = replace(record, unit="standard deviations from the usual change in a step")
    return Product.of(tables, record)
