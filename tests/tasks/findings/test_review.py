import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest

from graphtide.tasks.common.errors import InputError


@pytest.mark.parametrize("kind", ["counts", "prices", "measurements"])
def test_tiny_and_ragged_data_gets_findings_in_order_or_a_clear_error(audit, kind):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        size, nodes = rng.choice([1, 2, 3, 8, 30, 150]), rng.choice([1, 2, 5])
        steps = rng.choice([1, 1, 1, 1, 2, 9], size).cumsum()
        unit = "D" if kind == "prices" else rng.choice(["h", "D", "W"])
        times = pd.Timestamp("2021-01-01") + pd.to_timedelta(steps, str(unit))
        index = pd.Index(steps) if kind == "measurements" and seed % 3 == 0 else times
        frame = pd.DataFrame(rng.poisson(rng.choice([0.1, 50]), (size, nodes)), index, dtype=float)
        for _ in range(rng.integers(4)):
            start, stop = sorted(rng.integers(size + 1, size=2))
            frame.iloc[start:stop, rng.integers(nodes) :] *= rng.choice([0, 2, 100, np.nan])
        frame = frame.add_prefix("n").fillna(0) if kind == "counts" else frame.add_prefix("n") + 1
        spans = {"a.csv": [str(times[0].date()), str(times[-1].date())]} if index is times else {}
        with contextlib.suppress(InputError), warnings.catch_warnings(action="error"):
            findings, kept = audit(kind, frame, frame if kind == "prices" else None, steps, spans=spans)
            assert not kept.empty
            assert all((finding["start"] or "") <= (finding["end"] or "") for finding in findings)
            assert findings or kept.dropna().equals(frame.dropna())
