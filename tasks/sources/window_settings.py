"""Which part of the data is the input, which the output, and how samples split into processes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from graphtide.tasks.common.settings import Settings

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
Hours = tuple[Annotated[int, Field(ge=0, le=23)], Annotated[int, Field(ge=0, le=24)]]
PriceSignal = Literal["open", "close", "overnight", "intraday", "daily"]


class ProcessSettings(Settings):
    """The days that belong to one process: those that match both lists."""

    days: tuple[Weekday, ...] = Field(default=WEEKDAYS, min_length=1)
    """Days of the week, from `mon` to `sun`."""

    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(default=tuple(range(1, 13)), min_length=1)
    """Months of the year, from 1 to 12."""


class WindowSettings(Settings):
    """Windows and processes. Whatever is unset follows the method."""

    input_hours: Hours | None = None
    """Pickups: the input window as [start, end) on the local clock, such as [6, 11]. An end at or before the
    start runs past midnight. Set it together with `output_hours`; each day is then one sample."""

    output_hours: Hours | None = None
    """Pickups: the output window, such as [15, 20]. One that starts before the input window falls on the next
    day."""

    input_price: PriceSignal | None = None
    """Stocks: the input signal. `open` and `close` are prices; `overnight` (close to open), `intraday` (open
    to close) and `daily` (close to close) are log returns."""

    output_price: PriceSignal | None = None
    """Stocks: the output signal, from the same choices as `input_price`."""

    processes: dict[str, ProcessSettings] | None = Field(default=None, min_length=1)
    """Pickups and stocks: processes by name, such as `{weekend = {days = ["sat", "sun"]}}`. A day that
    matches no process is left out; none may match two."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.input_hours is None) != (self.output_hours is None):
            raise ValueError("set input_hours and output_hours together")
        if self.input_hours is not None and self.input_hours == self.output_hours:
            raise ValueError("input_hours and output_hours must differ")
        if self.input_price is not None and self.input_price == self.output_price:
            raise ValueError("input_price and output_price must differ")
        named = sorted((self.processes or {}).items())
        for index, (name, process) in enumerate(named):
            for other_name, other in named[:index]:
                if set(process.days) & set(other.days) and set(process.months) & set(other.months):
                    raise ValueError(f"processes {other_name!r} and {name!r} share days: keep them apart")
        return self
