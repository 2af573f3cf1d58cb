"""Numbers that loggers and weather services write in place of a missing reading, such as -9999."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gsp_core.linalg import Array

# A run of nines, the limit of a 16-bit or a 32-bit register, or the fill value of a netCDF file.
_USUAL = re.compile(r"-?(99+(\.9+)?|3276[78]|65535|2\.14748e\+09|4\.29497e\+09|[\d.]+e\+[23]\d)")
# Continuous readings do not hit one extreme value this often by chance.
_REPEATS = 3
# Readings with fewer distinct values are states, among which any value may stand apart.
_FEWEST_VALUES = 10


@dataclass(frozen=True)
class Codes:
    """For each node that has any, the values that are codes, and those that may be."""

    certain: dict[str, list[float]]
    possible: dict[str, list[float]]


def find_codes(nodes: Mapping[str, Array]) -> Codes:
    """Codes are extremes that lie further from all other readings than their central 80% spread.

    Such a value is a code if no reading could be it: a negative one, or a usual code at twice the highest
    reading. A code that one node proves also holds in the others where it is out of range.

    >>> find_codes({"t": np.array([3.5, -9999, 4.1, 2.8]), "rh": np.array([80.0, 99, 95, 70])}).certain
    {'t': [-9999.0]}
    """
    judged = {node: _judge(values) for node, values in nodes.items() if len(values)}
    proven = {code for certain, _ in judged.values() for code in certain}
    for node, (certain, possible) in judged.items():
        for code in sorted(proven - set(certain)):
            others = nodes[node][~is_code(nodes[node], [code, *certain])]
            is_present = is_code(nodes[node], [code]).any()
            if is_present and (not len(others) or code < 2 * min(others.min(), 0) or code in possible):
                certain.append(code)
    return Codes(
        {node: sorted(certain) for node, (certain, _) in judged.items() if certain},
        {node: rest for node, (own, may) in judged.items() if (rest := sorted(set(may) - set(own)))},
    )


def is_code(values: Array, codes: Iterable[float]) -> NDArray[np.bool_]:
    """The tolerance undoes the rounding of 999.9 in single precision."""
    found = np.zeros(len(values), dtype=bool)
    for code in codes:
        found |= np.abs(values - code) <= 1e-7 * abs(code)
    return found


def _judge(values: Array) -> tuple[list[float], list[float]]:
    """One node's certain and possible codes."""
    certain: list[float] = []
    while len(values):
        ends = [
            end for end in {float(values.min()), float(values.max())} if end and _may_be_code(values, end)
        ]
        if not ends:
            break
        # The other end is set aside only if it may be a code too.
        others = values[~np.isin(values, [end for end in ends if _is_usual(end)])]
        verdicts = {end: _verdict(end, int((values == end).sum()), others[others != end]) for end in ends}
        if not any(verdicts.values()):
            return certain, [end for end, verdict in verdicts.items() if verdict is None]
        certain += [end for end, verdict in verdicts.items() if verdict]
        values = values[~np.isin(values, certain)]
    return certain, []


def _may_be_code(values: Array, end: float) -> bool:
    return _is_usual(end) or int((values == end).sum()) >= _REPEATS


def _is_usual(value: float) -> bool:
    return _USUAL.fullmatch(f"{value:.6g}") is not None


def _verdict(value: float, count: int, others: Array) -> bool | None:
    """Whether an extreme value is a code. None if it stands apart, but could be a reading."""
    is_long = _is_usual(value) and (value < 0 or len(re.sub(r"\D", "", f"{value:.6g}")) > 3)
    if not len(others):
        return is_long and value <= -999
    lowest, highest = float(others.min()), float(others.max())
    low, middle, high = np.quantile(others, [0.1, 0.5, 0.9])
    gap = max(lowest - value, value - highest)
    if gap <= high - low:
        return False
    is_out_of_scale = value < 0 or value > 2 * highest
    if is_long and is_out_of_scale:
        return True
    # A rare 99 among zeros is a burst, and two or three states have no spread to judge by.
    if np.mean(others == middle) > 0.5 or len(np.unique(others)) < min(_FEWEST_VALUES, len(others)):
        return False
    if _is_usual(value):
        return is_out_of_scale and (value > 100 or (_REPEATS <= count < len(others)))
    if value < 0 and (lowest >= 0 or gap > 2 * (highest - lowest)):
        return True
    return None if gap > highest - lowest else False
