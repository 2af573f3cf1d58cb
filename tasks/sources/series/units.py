"""Bring a node's readings to one unit, where its cells say `985 W` beside `1.02 kW`."""

import re
from collections.abc import Mapping

_PREFIXES = {
    "": 1.0,
    **{prefix: 1000.0**-power for power, own in enumerate(("m", "µμu", "n"), 1) for prefix in own},
    **{prefix: 1000.0**power for power, own in enumerate(("kK", "M", "G", "T", "P"), 1) for prefix in own},
    **{f"{prefix}i": 1024.0**power for power, prefix in enumerate("KMGTP", 1)},
    "c": 0.01,
    "h": 100.0,
}
_SECONDS = {"ns": 1e-9, "µs": 1e-6, "μs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "mins": 60}
_SECONDS |= {"h": 3600, "hour": 3600, "hours": 3600, "day": 86_400, "days": 86_400}
# How dashboards shorten a bare number.
_SHORT = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "B": 1e9, "Bil": 1e9}
# Statistical offices mark an estimate or a break with letters after the number. No flag is a k.
_FLAG = re.compile(r"[a-jl-z]{1,3}|[ACEFPR]|\*+|\([a-zA-Z]\)")


def factors(counts: Mapping[str, int]) -> dict[str, float] | None:
    """What to multiply by, for each suffix that a node has so many readings with. None if they do not agree.

    A factor of NaN marks a few cells that cannot be read, such as `7M` among bare numbers.

    >>> factors({"W": 5, "kW": 3}), factors({"": 50, "p": 2}), factors({"°C": 5, "°F": 3})
    ({'W': 1.0, 'kW': 1000.0}, {'': 1.0, 'p': 1.0}, None)
    """
    suffixes = sorted(counts)
    if len(suffixes) == 1:
        return {suffixes[0]: 1.0}
    for scale in (_SECONDS, _SHORT, *map(_with_prefixes, sorted(suffixes, key=len))):
        is_ladder = scale is not _SHORT or "" not in counts or "k" in counts or "K" in counts
        if is_ladder and all(suffix in scale for suffix in suffixes):
            return {suffix: float(scale[suffix]) for suffix in suffixes}
    if "" in counts and all(_FLAG.fullmatch(suffix) for suffix in suffixes[1:]):
        return dict.fromkeys(suffixes, 1.0)
    if 2 * counts.get("", 0) > sum(counts.values()):
        return {suffix: float("nan") if suffix else 1.0 for suffix in suffixes}
    return None


def _with_prefixes(unit: str) -> dict[str, float]:
    """The multiples of the unit, which may have a prefix itself."""
    bases = [
        unit[len(prefix) :] for prefix in sorted(_PREFIXES, key=len, reverse=True) if unit.startswith(prefix)
    ]
    base = next(filter(None, bases), "")
    # A square kilometre is not a thousand square metres.
    if not base or re.match(r"m[23²³]", base):
        return {}
    return {prefix + base: factor for prefix, factor in _PREFIXES.items()}
