"""The settings with which a user overrules the check stage."""

from typing import Any, Literal

from pydantic import field_validator

from graphtide.tasks.common.settings import Settings


def sorted_names(given: Any) -> Any:
    """A list, or a text with commas, as sorted distinct texts. TOML may give a zone's id as a number."""
    names = given.split(",") if isinstance(given, str) else given
    if isinstance(names, list | tuple) and all(type(name) in (str, int) for name in names):
        return tuple(sorted({str(name).strip() for name in names} - {""}))
    return given


class CheckSettings(Settings):
    """What is left out of the analysis."""

    exclude_nodes: tuple[str, ...] = ()
    """Nodes that are not analysed, and raise no finding."""

    on_findings: Literal["repair", "report"] = "repair"
    """What to do about damaged data: `repair` leaves out the nodes or days that it affects, and `report`
    lists the findings and leaves nothing out."""

    _excluded_names = field_validator("exclude_nodes", mode="before")(sorted_names)
