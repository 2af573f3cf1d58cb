from types import SimpleNamespace

import numpy as np
import pandas as pd

from graphtide.tasks.common.data_record import DataRecord
from graphtide.tasks.common.reasons import QUIETER_ZONE
from graphtide.tasks.findings.lost import lost_nodes
from graphtide.tasks.io.store.reader import Run
from graphtide.tasks.io.zones.group import group_points


def lost(before, after, sparse=(), left_out=None):
    data = {"last": "2021-05-31", "sparse_nodes": sparse}
    manifest = {"run_id": "r", "source": "pickups", "data": data, "inputs": []}
    assembled = DataRecord(last="2021-06-30", left_out=left_out or {})
    previous, checked = Run("", manifest, None, before, None, None), SimpleNamespace(findings=[])
    return list(lost_nodes(previous, after, assembled, checked, may_regroup=True))


def test_a_sparse_zone_and_an_overtaken_one_are_not_lost():
    before = pd.DataFrame({"node": list("12345"), "lat": np.nan, "lon": np.nan})
    (finding,) = lost(before, before[:2], sparse=["3"], left_out={"4": QUIETER_ZONE})
    assert (finding["nodes"], finding["start"], finding["end"]) == (["5"], "2021-06-01", "2021-06-30")


def test_regrouped_points_are_not_lost_but_a_deserted_district_is():
    def groups(seed, *centres):
        rng = np.random.default_rng(seed)
        points = np.vstack([rng.normal(centre, 0.02, (1000, 2)) for centre in centres]).round(3)
        return group_points(*points.T, np.ones(len(points)), 12).places

    west, east = (40.7, -74.0), (40.7, -73.6)
    before, regrouped = groups(0, west, east), groups(1, west, east)
    assert set(before.node) != set(regrouped.node)
    assert lost(before, regrouped) == []
    (finding,) = lost(before, groups(1, west))
    assert set(finding["nodes"]) == set(before.node[before.lon > -73.8])
