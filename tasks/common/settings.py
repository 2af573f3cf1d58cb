"""What the settings of all stages have in common."""

from datetime import date

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its help text."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)


class Period(Settings):
    """The days to analyse. Both ends are inclusive, and None leaves an end open."""

    start: date | None = None
    end: date | None = None
