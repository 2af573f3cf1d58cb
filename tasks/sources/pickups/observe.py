"""Counts of pickups, for the check stage."""

from graphtide.tasks.common.product import Product
from graphtide.tasks.common.schemas import COUNTS
from graphtide.tasks.findings.observations import Mask, Observations, Positions, Tables, encode, spread_out
from graphtide.tasks.sources.pickups.records import PickupData
from gsp_core.linalg import Array


def observe(assembled: Product[PickupData]) -> Observations:
    counts = assembled.tables[COUNTS.name]
    (rows, times), (columns, nodes) = encode(counts["time"]), encode(counts["node"])
    values = spread_out(counts["pickups"], (rows, columns), (len(times), len(nodes)))

    def rebuild(values: Array, kept_samples: Mask, kept_nodes: Mask, _: Positions) -> Tables:
        table = counts.drop_columns("pickups").append_column("pickups", [values[rows, columns]])
        return {COUNTS: table.filter(kept_samples[rows] & kept_nodes[columns])}

    return Observations("counts", values, times, list(nodes), rebuild)
