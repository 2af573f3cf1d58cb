import base64

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.report import signals


def views(path, nodes):
    return [
        (
            view["times"],
            np.frombuffer(base64.b64decode(view["values"]), np.int8).reshape(len(nodes), -1).T / 24,
        )
        for view in signals.signals_to_json(path, nodes)
    ]


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def test_processes_are_merged_in_time_order_across_batches(reports, tmp_path, monkeypatch):
    monkeypatch.setattr(signals, "_VALUES_AT_ONCE", 100)
    values = np.random.default_rng(0).normal(size=(360, 3))
    outputs = pd.DataFrame(values, columns=list("abc")).rename(str)
    processes = {"even": outputs[::2], "odd": outputs[1::2], "overlapping": -outputs}
    table = pd.concat(reports.windows_of(rows, name) for name, rows in processes.items())
    table.to_parquet(tmp_path / "windows.parquet", row_group_size=250)
    (starts, whole), (times, recent) = views(tmp_path / "windows.parquet", list("cab"))
    values = values[:, [2, 0, 1]]
    assert (starts[:3], times[0], times[-1]) == (["0", "4", "8"], "270", "359")
    assert whole == pytest.approx(standardised(values.reshape(90, 4, 3).mean(axis=1)), abs=0.03)
    assert recent == pytest.approx(standardised(values[270:]), abs=0.03)


def test_a_few_named_samples_are_shown_as_they_come(reports, tmp_path):
    outputs = pd.DataFrame({"a": [1.0, 3.0], "b": 5.0}, ["second", "first"])
    reports.windows_of(outputs).to_parquet(tmp_path / "windows.parquet")
    ((times, values),) = views(tmp_path / "windows.parquet", list("ab"))
    assert (times, values.tolist()) == (["second", "first"], [[-1, 0], [1, 0]])
