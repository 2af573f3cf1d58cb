"""One writer at a time for an output folder.

On a disk the lock is the operating system's, which is released when its process dies. An object store has no
locks, so there the holder renews a lease, and a waiter takes over one that is no longer renewed.
"""

from __future__ import annotations

import contextlib
import errno
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

import filelock

from graphtide.tasks.common.errors import BusyError, InputError
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.workspace import Workspace

LOCK_NAME = ".graphtide.lock"
# Twelve renewals must fail in a row before a live holder loses its lease.
LEASE_SECONDS = 60.0
_RENEWALS_PER_LEASE = 12
_POLL_SECONDS = 0.5


class Lock(Protocol):
    def try_acquire(self) -> bool: ...

    def confirm(self) -> None:
        """Raise BusyError if the lock has been lost."""

    def release(self) -> None: ...


@contextlib.contextmanager
def hold(workspace: Workspace, wait_seconds: float, tell: Callable[[str], None]) -> Iterator[Lock]:
    """Lock the workspace, and clear debris on the way in and on the way out."""
    root = workspace.root
    lock: Lock = DiskLock(Path(root.url)) if root.is_local else Lease(root)
    if not _acquire(lock, root):
        tell(f"Another run holds {root}; waiting for it.")
        deadline = time.monotonic() + wait_seconds
        while not _acquire(lock, root):
            if time.monotonic() >= deadline:
                raise BusyError(
                    f"{root}: another run still holds this folder after {wait_seconds:g} s. "
                    "Let it finish, choose another --out, or raise execution.wait_seconds."
                )
            time.sleep(_POLL_SECONDS)
    try:
        workspace.clear_debris()
        yield lock
    finally:
        # What cannot be tidied now is left to the next run, and must not hide this run's outcome.
        with contextlib.suppress(Exception):
            lock.confirm()
            workspace.clear_debris()
        lock.release()


def _acquire(lock: Lock, root: Location) -> bool:
    try:
        return lock.try_acquire()
    except OSError as error:
        unusable = FileExistsError | FileNotFoundError | NotADirectoryError | PermissionError
        if not isinstance(error, unusable) and error.errno != errno.EROFS:
            raise
        raise InputError(
            f"{root}: cannot write here ({error.strerror or error}). "
            "Give --out a folder, or a bucket, that you may write to."
        ) from error


class DiskLock:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = filelock.FileLock(folder / LOCK_NAME, thread_local=False)

    def try_acquire(self) -> bool:
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            return False
        return True

    def confirm(self) -> None:
        """The operating system never takes a lock from a live process."""

    def release(self) -> None:
        self._lock.release()


class Lease:
    """A lock in an object store. A waiter times the gap between renewals, so clocks need not agree."""

    def __init__(self, root: Location, seconds: float = LEASE_SECONDS) -> None:
        self._root, self._seconds = root, seconds
        self._token = uuid.uuid4().hex
        self._seen, self._seen_at = b"", 0.0
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, daemon=True)

    def try_acquire(self) -> bool:
        current = self._read()
        if current is not None:
            if current != self._seen:
                self._seen, self._seen_at = current, time.monotonic()
            if time.monotonic() - self._seen_at < self._seconds:
                return False
            (self._root / LOCK_NAME).remove()
        # If the reply to our write is lost, its retry is refused by our own lease.
        if not self._root.create(LOCK_NAME, self._content()) and not self._is_mine():
            return False
        self._renewer.start()
        return True

    def confirm(self) -> None:
        if not self._is_mine():
            raise BusyError(
                f"{self._root}: another run took over this folder, so this one was not published."
            )

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        with contextlib.suppress(Exception):  # A lease that cannot be removed expires by itself.
            if self._is_mine():
                (self._root / LOCK_NAME).remove()

    def _renew(self) -> None:
        while not self._released.wait(self._seconds / _RENEWALS_PER_LEASE):
            with contextlib.suppress(Exception):  # The store may answer at the next renewal.
                if not self._is_mine():
                    return
                self._root.write(LOCK_NAME, self._content())

    def _content(self) -> bytes:
        holder = {"token": self._token, "host": socket.gethostname(), "pid": os.getpid(), "at": time.time()}
        return json.dumps(holder).encode()

    def _read(self) -> bytes | None:
        try:
            return self._root.read(LOCK_NAME)
        except FileNotFoundError:
            return None

    def _is_mine(self) -> bool:
        return self._token.encode() in (self._read() or b"")
