"""Choose experiments, run them, and write their results."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from graphtide.flows.studies.reproduce import assessment, comparison, graphs
from graphtide.flows.studies.reproduce.experiment import Experiment, Setup
from graphtide.flows.studies.reproduce.plot import plot
from graphtide.tasks.common.errors import InputError
from gsp_core.linalg import Array

EXPERIMENTS = {
    experiment.name: experiment
    for experiment in (
        Experiment(
            "us-states",
            "US states, from input-output pairs",
            "Pairs",
            "error",
            assessment.us_states,
            graphs.US_STATES,
        ),
        Experiment(
            "karate", "Karate club, semidefinite filter", "Samples per process", "error", assessment.karate
        ),
        Experiment("random-graphs", "Random graphs", "Nodes", "f_measure", assessment.random_graphs),
        Experiment(
            "budget",
            "Co-authors, fixed budget",
            "Samples in all",
            "error",
            assessment.budget,
            graphs.COAUTHORS,
        ),
        Experiment(
            "statistical",
            "Against statistical methods",
            "Samples per process",
            "f_measure",
            comparison.statistical,
        ),
        Experiment(
            "brain", "Brain network, exact covariances", "Processes", "error", comparison.brain, graphs.BRAIN
        ),
    )
}


@dataclass(frozen=True)
class Plan:
    """Experiments with their graphs, and those left out because no folder was given."""

    ready: list[tuple[Experiment, Array]]
    skipped: list[Experiment]


def plan(names: Sequence[str], folder: Path | None) -> Plan:
    """Read every file first, so that a bad one is reported before any time is spent. No names means all."""
    if unknown := [name for name in names if name not in EXPERIMENTS]:
        raise InputError(f"There is no experiment {unknown[0]!r}. Choose from {', '.join(EXPERIMENTS)}.")
    if folder is not None and not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Name the folder that holds the graph files.")
    result = Plan([], [])
    for experiment in (EXPERIMENTS[name] for name in dict.fromkeys(names or EXPERIMENTS)):
        if experiment.file is None:
            result.ready.append((experiment, np.empty((0, 0))))
        elif folder is not None:
            result.ready.append((experiment, experiment.file.read(folder)))
        elif names:
            raise InputError(
                f"{experiment.name} needs {experiment.file.name}. Name its folder with --graphs."
            )
        else:
            result.skipped.append(experiment)
    return result


def measure(experiment: Experiment, graph: Array, *, full: bool, seed: int) -> pd.DataFrame:
    """A row for each series and x, with the means over its trials and their standard errors."""
    generator = np.random.default_rng([seed, *experiment.name.encode()])
    with threadpool_limits(1):  # BLAS threads only add overhead on matrices this small.
        trials = pd.DataFrame(experiment.trials(Setup(full, generator, graph)))
    trials["series"] = pd.Categorical(trials["series"], categories=trials["series"].unique())
    table = trials.groupby(["series", "x"], observed=True).agg(
        trials=("error", "size"),
        error=("error", "mean"),
        error_standard_error=("error", "sem"),
        f_measure=("f_measure", "mean"),
        f_measure_standard_error=("f_measure", "sem"),
    )
    return table.reset_index().astype({"series": str})


def make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out}: the folder cannot be made ({error.strerror}). Choose another --out."
        ) from error


def write(experiment: Experiment, table: pd.DataFrame, out: Path) -> tuple[Path, Path]:
    table_path, plot_path = out / f"{experiment.name}.csv", out / f"{experiment.name}.png"
    table.to_csv(table_path, index=False, float_format="%.4g")
    plot(experiment, table, plot_path)
    return table_path, plot_path


def as_text(experiment: Experiment, table: pd.DataFrame) -> str:
    """The measure that the paper plots, with a row per series and a column per x."""
    wide = table.pivot(index="series", columns="x", values=experiment.measure).loc[table["series"].unique()]
    wide = wide.rename_axis(index=None, columns=experiment.x_label).rename(columns="{:,}".format)
    return str(
        wide.to_string(float_format=lambda value: f"{value:.0e}" if 0 < value < 1e-3 else f"{value:.3f}")
    )
