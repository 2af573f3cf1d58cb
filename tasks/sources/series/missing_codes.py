"""Numbers that loggers and weather services write in place of a missing reading, such as -9999."""

import re

import numpy as np

from gsp_core.linalg import Array

# A run of nines, or a limit of a 16-bit register.
_CODE = re.compile(r"-?(99+(\.9+)?|3276[78]|65535)")


def missing_codes(values: Array) -> list[float]:
    """The codes among one node's readings: extremes that look like one and lie far from all other readings.

    Far means further than the central 80% of those readings spread, so 99 is a reading of humidity.

    >>> missing_codes(np.array([3.5, -9999, 4.1, 2.8])), missing_codes(np.array([80.0, 99, 95, 70]))
    ([-9999.0], [])
    """
    extremes = {float(values.min()), float(values.max())} if len(values) else set()
    # Six digits undo the rounding of 999.9 in single precision.
    codes = sorted(value for value in extremes if _CODE.fullmatch(f"{value:.6g}"))
    if not codes:
        return []
    others = values[~np.isin(values, codes)]
    if not len(others) or np.ptp(others) == 0:
        return []
    low, high = np.quantile(others, [0.1, 0.9])
    return [code for code in codes if np.abs(others - code).min() > high - low]
