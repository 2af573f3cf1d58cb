"""How a run tells what it is doing."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Iterator
from contextvars import ContextVar

logger = logging.getLogger("graphtide")


class Progress:
    """Writes to Python's logging. The command line has a subclass that draws bars."""

    def tell(self, message: str) -> None:
        logger.info("%s", message)

    def warn(self, message: str) -> None:
        logger.warning("%s", message)

    def download(self, name: str, done: int, total: int | None) -> None:
        """`done` of `total` bytes of a file, or of tickers, have been asked for."""

    @contextlib.contextmanager
    def step(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        """Yield a function to call as each of the step's `total` tasks ends."""
        self.tell(f"{name} ({total} tasks)" if total > 1 else name)
        yield lambda: None


# A flow's parameters are stored by Prefect, so a live display cannot be one of them.
_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


def current() -> Progress:
    return _current.get() or Progress()


@contextlib.contextmanager
def reporting_to(progress: Progress) -> Iterator[None]:
    token = _current.set(progress)
    try:
        yield
    finally:
        _current.reset(token)
