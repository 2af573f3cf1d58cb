"""A commented configuration file, written from the settings classes so that it cannot go stale."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from datetime import date
from typing import Any

import tomli_w
from pydantic import BaseModel

from graphtide.flows.config.errors import keyed_fields, sections
from graphtide.flows.config.presets import Preset
from graphtide.flows.config.settings import RunConfig
from graphtide.flows.config.sources import OWN_READ_SETTINGS, SPECS

_WIDTH = 100
# A configuration file is mostly run unattended, where nobody reads the warnings.
UNATTENDED: dict[str, Any] = {
    "skip_unchanged": True,
    "settle_seconds": 30,
    "gates": {"require_complete": True},
    "retention": {"keep": 30, "keep_days": 365},
}
# Values to show for settings whose default is "unset".
_EXAMPLES: dict[str, Any] = {
    "paths": ["incoming/"],
    "query": "SELECT * FROM my_table",
    "start": date(2024, 1, 1),
    "end": date(2024, 12, 31),
    "last_days": 180,
    "labels": "labels.csv",
    "links": "similar",
    "solver": "sdr",
    "slack": 0.1,
    "criterion": "reweighted",
    "resolution": 1.0,
    "date_format": "day-first",
    "local_timezone": "America/New_York",
    "data_timezone": "UTC",
    "encoding": "cp1252",
    "delimiter": ";",
    "decimal": "comma",
    "company": "uber",
    "zone_file": "taxi_zones.zip",
    "step": "5min",
    "cycle": "day,week",
    "positions": "places.csv",
    "tickers": ["AAPL", "MSFT", "XOM", "CVX"],
    "base_url": "https://mirror.example.com/",
    "input_hours": [6, 11],
    "output_hours": [15, 20],
    "input_price": "overnight",
    "output_price": "daily",
    "processes.weekend.days": ["sat", "sun"],
    "max_age_days": 100,
    "max_dropped": 0.05,
    "layout": "wide",
    "skip_rows": 0,
    "header_rows": 1,
    "columns": ["temp_*"],
    "ignore_columns": ["*_flag"],
    "missing": [-9999],
    "counters": ["*_total"],
    "hold": ["switch.*"],
    "anomaly_threshold": 6.0,
    "exclude_nodes": ["A", "B"],
    "accept": ["step-2024-06-01"],
    "accept_until": date(2024, 6, 30),
    "notify": ["jsons://hooks.example.com/graphtide"],
    "dask": "local",
    "workers": 4,
    "window_days": 90,
    "step_days": 30,
}


def render(preset: Preset) -> str:
    """The preset's values, and every other setting of its source as a comment."""
    lines = [
        *_comment(preset.about),
        *_comment(
            "Relative paths start at this file's folder. A commented line shows the default, or an example."
        ),
    ]
    values = UNATTENDED | preset.values
    unused = OWN_READ_SETTINGS - set(SPECS[preset.values["source"]].read_settings)
    inner = sections(RunConfig)
    lines += _entries(RunConfig, values, skip=set(inner))
    for name, model in inner.items():
        if name == preset.values["source"] or name not in SPECS:
            lines += [
                "",
                "",
                *_comment(model.__doc__ or ""),
                f"[{name}]",
                *_entries(model, values.get(name, {}), unused if name == "read" else set()),
            ]
    return "\n".join(lines) + "\n"


def _entries(model: type[BaseModel], values: Mapping[str, Any], skip: set[str]) -> list[str]:
    lines = []
    for name, field in keyed_fields(model).items():
        if name in skip:
            continue
        lines += ["", *_comment(field.description or "")]
        if name in values:
            lines.append(f"{name} = {_value(values[name])}")
        elif field.default not in (None, ()):
            lines.append(f"# {name} = {_value(field.default)}")
        else:
            key = next((key for key in _EXAMPLES if key.partition(".")[0] == name), name)
            lines.append(f"# {key} = {_value(_EXAMPLES.get(key, 'name'))}")
    return lines


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


def _comment(text: str) -> list[str]:
    return textwrap.wrap(" ".join(text.split()), _WIDTH, initial_indent="# ", subsequent_indent="# ")
