"""What the commands show: progress on standard error, results on standard output."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import signal
import time
from collections.abc import Callable, Iterable, Iterator

import rich.progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from graphtide.flows.runtime.progress import Progress, reporting_to

_QUIET_SECONDS = 10


def plain(text: str) -> str:
    """Text from users' files, with no control characters left to act on a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(text: str, *, style: str = "", stderr: bool = False) -> None:
    Console(stderr=stderr).print(Text(plain(text), style=style), soft_wrap=True)


def show(lines: Iterable[tuple[str, str]]) -> None:
    """Print titled lines. They wrap only on a terminal, so that a log keeps one fact to a line."""
    console, lines = Console(), list(lines)
    width = max(len(title) for title, _ in lines) + 2
    for title, text in lines:
        label = Text(title.ljust(width), style="yellow" if title == "Warning" else "bold")
        if console.is_terminal and " " in text:
            row = Table.grid()
            row.add_column(no_wrap=True, min_width=width)
            row.add_column(overflow="fold")
            row.add_row(label, Text(plain(text)))
            console.print(row)
        else:
            console.print(label, Text(plain(text)), sep="", soft_wrap=True)


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """Draw bars on a terminal; elsewhere write a line for each step, and now and then during a long one."""
    console = Console(stderr=True)
    if not console.is_terminal:
        with _interruptible(_Lines()):
            yield
        return
    bars = rich.progress.Progress(
        rich.progress.SpinnerColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    with bars, _interruptible(_Bars(bars)):
        yield


@contextlib.contextmanager
def _interruptible(progress: Progress) -> Iterator[None]:
    """A running task cannot be stopped, so the first Ctrl-C waits for it. The second does not."""

    def leave(number: int, frame: object) -> None:
        Console(stderr=True).show_cursor()
        os._exit(128 + number)

    def wind_down(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, leave)
        os.write(2, b"\nStopping after the tasks under way. Press Ctrl-C again to stop at once.\n")
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, wind_down)
    try:
        with reporting_to(progress):
            yield
    finally:
        signal.signal(signal.SIGINT, before)


class _Lines(Progress):
    def __init__(self) -> None:
        self._last_line = time.monotonic()

    def tell(self, message: str) -> None:
        self._last_line = time.monotonic()
        say(message, stderr=True)

    def warn(self, message: str) -> None:
        self.tell(f"Warning: {message}")

    def download(self, name: str, done: int, total: int | None) -> None:
        self._now_and_then(f"download {name}: {done:,} of {f'{total:,}' if total else 'unknown'}")

    @contextlib.contextmanager
    def step(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        ended = itertools.count(1)

        def advance() -> None:
            if (done := next(ended)) < total:
                self._now_and_then(f"{name}: {done} of {total} done")

        with super().step(name, total):
            yield advance

    def _now_and_then(self, message: str) -> None:
        if time.monotonic() - self._last_line > _QUIET_SECONDS:
            self.tell(message)


class _Bars(Progress):
    def __init__(self, bars: rich.progress.Progress) -> None:
        self._bars = bars
        self._downloads: dict[str, rich.progress.TaskID] = {}

    def tell(self, message: str) -> None:
        self._bars.console.print(Text(plain(message)))

    def warn(self, message: str) -> None:
        self.tell(f"Warning: {message}")

    def download(self, name: str, done: int, total: int | None) -> None:
        if name not in self._downloads:
            self._downloads[name] = self._bars.add_task(plain(name), total=total)
        self._bars.update(self._downloads[name], completed=done, total=total, visible=done != total)

    @contextlib.contextmanager
    def step(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        bar = self._bars.add_task(name.replace("_", " "), total=total if total > 1 else None)
        try:
            yield lambda: self._bars.advance(bar)
        finally:
            self._bars.remove_task(bar)
