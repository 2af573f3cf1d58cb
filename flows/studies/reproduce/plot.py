"""An experiment's table as a picture."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from graphtide.flows.studies.reproduce.experiment import Experiment

_PANELS = {"error": "Mean recovery error", "f_measure": "Mean F-measure"}
_MARKERS = "osD^vP*X"


def plot(experiment: Experiment, table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    figure.suptitle(f"{experiment.title} (simulated signals)")
    error, f_measure = figure.subplots(1, 2, sharex=True)
    for axes, (column, label) in zip((error, f_measure), _PANELS.items(), strict=True):
        for index, (series, rows) in enumerate(table.groupby("series", sort=False)):
            marker = _MARKERS[index % len(_MARKERS)]
            axes.plot(rows["x"], rows[column], marker=marker, fillstyle="none", label=series)
        axes.set(xlabel=experiment.x_label, ylabel=label)
        axes.grid(alpha=0.3)
    # Linear near zero, so that exact recovery does not squeeze the rest into a corner.
    error.set_yscale("symlog", linthresh=1e-3, linscale=0.3)
    error.set_ylim(-2e-4, 1.3)
    f_measure.set_ylim(0, 1.03)
    if table["x"].max() >= 100 * table["x"].min():
        error.set_xscale("log")
    else:
        error.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*error.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=120)
