"""A flow whose parameters fit in Prefect's database."""

from __future__ import annotations

from typing import Any

from prefect import Flow

# Prefect's server refuses a flow run with over 512 KB of parameters. The manifest lists every path.
_MOST_ITEMS = 50


class BriefFlow(Flow[Any, Any]):
    """Prefect stores the start of a long list, such as thousands of paths. The run gets all of it."""

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return dict(_shortened(super().serialize_parameters(parameters)))


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(part) for key, part in value.items()}
    if isinstance(value, list) and len(value) > _MOST_ITEMS:
        return [*value[:_MOST_ITEMS], f"and {len(value) - _MOST_ITEMS:,} more"]
    return value
