"""Lengths of time, as users write them and as messages name them."""

import re
from dataclasses import dataclass
from typing import Literal, Self

Unit = Literal["seconds", "months", "steps"]

# A tick is a microsecond since 1970 on the table's clock, or a millionth of a plain step.
TICKS = 1_000_000
DAY = 86_400
# The mean Gregorian year, and a twelfth of it.
YEAR = 365.2425 * DAY
MONTH = YEAR / 12

# Each unit's name, other spellings and size. A bare `m` is left out, since it may mean minutes or months.
_UNITS: tuple[tuple[str, str, Unit, float], ...] = (
    ("year", "y|yr|yearly|annual", "months", 12),
    ("quarter", "q|quarterly", "months", 3),
    ("month", "mo|monthly", "months", 1),
    ("week", "w|wk|weekly", "seconds", 7 * DAY),
    ("day", "d|daily", "seconds", DAY),
    ("hour", "h|hr|hourly", "seconds", 3600),
    ("minute", "mins?", "seconds", 60),
    ("second", "s|sec", "seconds", 1),
    ("step", "", "steps", 1),
)
# Times are held in millionths, as 64-bit integers.
_SHORTEST, _LONGEST = 1e-6, 1e10


@dataclass(frozen=True)
class Span:
    """A fixed time, a number of calendar months, or a number of plain steps."""

    amount: float
    unit: Unit

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a length such as 5min, `2 weeks`, `day` or 24. Raise ValueError for anything else."""
        if match := re.fullmatch(r"(?=.)([0-9]+\.?[0-9]*|\.[0-9]+)? *([a-z]*)", text.strip().lower()):
            for name, others, unit, size in _UNITS:
                amount = float(match[1] or 1) * size
                is_usable = _SHORTEST <= amount <= _LONGEST and (unit != "months" or amount.is_integer())
                if is_usable and re.fullmatch(f"{name}s?|{others}", match[2]):
                    return cls(amount, unit)
        raise ValueError(
            f"{text!r} is not a length of time; write one such as 30s, 5min, 1h, 1d, 1w, 3mo or 1y, "
            "or a number of steps"
        )

    @property
    def seconds(self) -> float:
        """With months at their mean length."""
        return self.amount * (MONTH if self.unit == "months" else 1)

    def __str__(self) -> str:
        """In the largest unit that divides it, such as `90 minutes`."""
        sizes = [(name, size) for name, _, unit, size in _UNITS if unit == self.unit and name != "quarter"]
        name, size = next(((name, size) for name, size in sizes if self.amount % size == 0), sizes[-1])
        return f"{self.amount / size:.10g} {name}{'' if self.amount == size else 's'}"
