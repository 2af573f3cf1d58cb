"""Ready configurations for public data sets, and one to start from with files of one's own."""

from dataclasses import dataclass
from datetime import date
from typing import Any


@dataclass(frozen=True)
class Preset:
    about: str
    values: dict[str, Any]


PRESETS = {
    "uber-2015": Preset(
        "Uber pickups in New York, January to June 2015: the paper's data, from FiveThirtyEight.",
        {"source": "pickups", "download": {"dataset": "uber-2015"}},
    ),
    "uber-2014": Preset(
        "Uber pickups in New York, April to September 2014, from FiveThirtyEight.",
        {"source": "pickups", "download": {"dataset": "uber-2014"}},
    ),
    "tlc-monthly": Preset(
        "The newest 180 days of New York's trip records, which the TLC publishes each month.",
        {"source": "pickups", "last_days": 180, "download": {"dataset": "tlc-monthly", "service": "yellow"}},
    ),
    "top-firms": Preset(
        "43 large US firms over the paper's period, from Yahoo (personal use only; needs graphtide[yahoo]).",
        {
            "source": "stocks",
            "start": date(2012, 5, 18),
            "end": date(2016, 12, 30),
            "download": {"dataset": "top-firms"},
        },
    ),
}

# What `graphtide init` writes. The last is no preset, since it cannot run before its path is set.
TEMPLATES = {
    **PRESETS,
    "series": Preset(
        "Time series of your own: set `paths` to them.", {"source": "series", "paths": ["incoming/"]}
    ),
}
