"""`paper`, `auto`, graphical lasso and `auto` without each ingredient, against sectors and real trips.

    python -m benchmarks.real_data [DATA] [--only main|further|grouped] [--quick]

DATA is the folder of public data sets, by default $GRAPHTIDE_TEST_DATA. Exits with 1 if, on the main sets,
`auto` has a score below the plain lasso's or a mean below the tuned lasso's.
"""

import argparse
import os
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import real_data_baselines as baselines
from benchmarks.ablations import ABLATIONS
from benchmarks.real_data_sets import Case, further_cases, grouped_cases, main_cases, without_opens
from benchmarks.stages import Stages
from graphtide.flows.studies.scoring.compare import Score
from graphtide.flows.studies.scoring.truth import Truth, right
from graphtide.tasks.common.arrays import shift_of
from graphtide.tasks.common.method import DEFAULT_RESAMPLES
from graphtide.tasks.common.schemas import EDGES

_PLAIN, _TUNED = "lasso, plain", "lasso, tuned"
# The ablations of one larger set would take as long as all the rest.
_MOST_FOR_ABLATIONS = 300
_STABILITY_BINS = (0, 0.5, 0.75, 0.95, 1)


def _scores(case: Case, auto: Stages, truth: Truth, quick: bool) -> Iterator[tuple[str, Any, Score]]:
    """Each estimator's name, a setting that tuning may choose, and its score."""
    nodes, _ = shift_of(auto.graph)
    quick = quick or len(nodes) > _MOST_FOR_ABLATIONS
    yield "auto", "", auto.score(truth)
    if case.source == "stocks":
        yield "auto, closes only", "", Stages(case.source, without_opens(case.assembled)).score(truth)
    paper = Stages(case.source, case.assembled, method="paper")
    yield "paper", "", paper.score(truth)
    yield _PLAIN, "", baselines.plain(case, nodes, truth)
    yield "filtered correlation", "", baselines.filtered_correlation(case, truth)
    for (setting, resolution), score in baselines.tuned(case, truth).items():
        if resolution == 1:
            yield _TUNED, setting, score
        yield f"{_TUNED} with resolution", f"{setting}, {resolution}", score
    for name, ablation in () if quick else ABLATIONS.items():
        yield f"auto, with {name}", "", ablation.run(case).score(truth)


def measure(cases: Iterable[Case], quick: bool) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """All scores, every edge of `auto` with its stability and whether it is right, and the verdicts."""
    scores, edges, verdicts = [], [], []
    for case in cases:
        print(f"{time.strftime('%H:%M:%S')} {case.row}", file=sys.stderr)
        auto = Stages(case.source, case.assembled)
        truth = case.read_truth(set(shift_of(auto.graph)[0]))
        for name, setting, score in _scores(case, auto, truth, quick):
            key = {"estimator": name, "setting": str(setting), "source": case.source, "row": case.row}
            scores.append({**key, "kind": "precision", "value": score.precision})
            if score.ari is not None:
                scores.append({**key, "kind": "ARI", "value": score.ari})
        assessed = auto.assess(DEFAULT_RESAMPLES)
        found = assessed.frame(EDGES)
        found = found[found["source"].isin(truth.nodes) & found["target"].isin(truth.nodes)]
        edges.append(found[["stability", "q_value"]].assign(row=case.row, right=right(found, truth)))
        verdicts.append({"row": case.row, "chance": truth.chance, **vars(assessed.record)})
    return pd.DataFrame(scores), pd.concat(edges), pd.DataFrame(verdicts)


def best_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """An estimator a row. Where it has settings, the best is taken for each data set and each score."""
    keys = ["estimator", "source", "kind", "row"]
    best = scores.groupby([*keys, "setting"], sort=False)["value"].mean().groupby(keys, sort=False).max()
    return best.unstack(keys[1:], sort=False).loc[scores["estimator"].unique()]


def means(best: pd.DataFrame) -> pd.DataFrame:
    return best.T.groupby(["source", "kind"], sort=False).mean().T


def _print(title: str, table: pd.DataFrame) -> None:
    def cell(value: Any) -> str:
        return f"{value:.3f}" if isinstance(value, float) else str(value)

    rows = [["", *map(cell, table.columns)], ["---"] * (table.shape[1] + 1)]
    rows += [list(map(cell, row)) for row in table.itertuples()]
    print(f"\n{title}\n\n" + "\n".join(f"| {' | '.join(row)} |" for row in rows), flush=True)


def _share(values: pd.Series) -> str:
    return f"{np.mean(values):.2f} of {len(values):,}"


def report(name: str, cases: Iterable[Case], quick: bool) -> pd.DataFrame:
    scores, edges, verdicts = measure(cases, quick)
    best = best_scores(scores)
    average = means(best)
    for source, kind in average.columns:
        table = best.T.loc[source].loc[kind].T.assign(mean=average[source, kind])
        _print(f"{name}: {source}, {kind}", table.dropna(how="all"))
    changes = means(best.filter(like="auto, with", axis=0) - best.loc["auto"])
    if len(changes):
        _print(f"{name}: change in the mean score", changes)
    bins = pd.cut(edges["stability"], _STABILITY_BINS, include_lowest=True)
    shares = edges.groupby(["row", bins], sort=False, observed=True)["right"].agg(_share)
    _print(
        f"{name}: share of edges that are right, by stability", shares.unstack(sort=False).sort_index(axis=1)
    )
    firm = edges.groupby(["row", edges["q_value"] <= 0.1], sort=False)["right"].agg(_share)
    _print(f"{name}: the same, by whether the q-value is 0.1 or less", firm.unstack(sort=False))
    summary = verdicts.groupby("row", sort=False).agg(
        verdict=(
            "verdict",
            lambda words: ", ".join(f"{n} {word}" for word, n in words.value_counts().items()),
        ),
        agreement=("agreement", "mean"),
        null=("null_agreement", "mean"),
    )
    _print(f"{name}: verdicts", summary)
    print(f"\n{name}: chance\n\n{verdicts.groupby('row', sort=False)['chance'].mean().round(2).to_string()}")
    return best


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("GRAPHTIDE_TEST_DATA"))
    parser.add_argument("--only", choices=["main", "further", "grouped"])
    parser.add_argument("--quick", action="store_true", help="skip the ablations")
    arguments = parser.parse_args()
    if arguments.data is None or not (arguments.data / "truth").is_dir():
        parser.error("name the folder of data sets, which holds prices/, pickups/ and truth/")
    met = True
    with threadpool_limits(1):
        if arguments.only in (None, "main"):
            best = report("main", main_cases(arguments.data), arguments.quick)
            average = means(best)
            met = (best.loc["auto"] >= best.loc[_PLAIN]).all() and (
                average.loc["auto"] >= average.loc[_TUNED]
            ).all()
            print(f"\nTargets {'met' if met else 'missed'}.")
        if arguments.only in (None, "further"):
            report("further", further_cases(arguments.data), quick=True)
        if arguments.only in (None, "grouped"):
            report("30 zones", grouped_cases(arguments.data), quick=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
