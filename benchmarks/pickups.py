"""What each ingredient of the pickups' cleaning is worth on less and thinner data than it was chosen on.

python -m benchmarks.pickups [DATA]

DATA is the folder of public data sets, by default $GRAPHTIDE_TEST_DATA.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.ablations import PICKUP_ABLATIONS, Ablation
from benchmarks.real_data_sets import Case, main_pickups
from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.schemas import COUNTS


def variants(case: Case, rng: np.random.Generator) -> Iterator[Case]:
    """Single months, random halves of the zones, and counts of which each pickup is kept by chance."""
    counts = case.assembled.frame(COUNTS)
    zones, months = counts["node"].unique(), counts["time"].dt.month

    def variant(row: str, rows: pd.DataFrame) -> Case:
        tables = {**case.assembled.tables, COUNTS.name: COUNTS.conform(rows)}
        return replace(case, row=row, assembled=replace(case.assembled, tables=tables))

    def thinned(row: str, shares: object) -> Case:
        kept = counts["node"].map(pd.Series(shares, zones))
        return variant(row, counts.assign(pickups=rng.binomial(counts["pickups"].astype(int), kept)))

    for month in months.unique()[1::2]:
        yield variant("one month", counts[months == month])
    for half in np.array_split(rng.permutation(zones), 2):
        yield variant("half of the zones", counts[counts["node"].isin(half)])
    yield thinned("a tenth", 0.1)
    yield thinned("a hundredth", 0.01)
    for _ in range(2):
        yield thinned("uneven shares", 10 ** rng.uniform(-3, 0, len(zones)))


def main() -> None:
    data = Path(sys.argv[1] if sys.argv[1:] else os.environ["GRAPHTIDE_TEST_DATA"])
    rng, rows = np.random.default_rng(1), []
    with threadpool_limits(1):
        for case in (variant for whole in main_pickups(data) for variant in variants(whole, rng)):
            for name, ablation in {"auto": Ablation(), **PICKUP_ABLATIONS}.items():
                found = replace(ablation, settings={"solver": "psd", "resolution": 1.0}).run(case)
                truth = case.read_truth(set(shift_of(found.graph)[0]))
                rows.append((name, case.row, found.score(truth).precision))
    scores = pd.DataFrame(rows, columns=["with", "data", "precision"])
    table = scores.pivot_table("precision", "with", "data", sort=False)
    table.iloc[1:] -= table.iloc[0]
    print("The precision of auto, and how each ablation changes it\n")
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
