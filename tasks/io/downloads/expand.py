"""Expand a file, a folder or a glob into files, on disk or in an object store."""

from __future__ import annotations

import difflib
import glob
import os
import textwrap
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.retry import is_transient
from graphtide.tasks.common.words import listed
from graphtide.tasks.io import clutter
from graphtide.tasks.io.downloads.files import Fetched, InputFile
from graphtide.tasks.io.downloads.stores import Disk, Kind, Remote
from graphtide.tasks.io.urls import is_url, redact, redact_quoted, refuse_unusable

# Ten years of daily files for each of several services fit; a home folder given by mistake does not.
MAX_FILES = 100_000


def expand(
    text: str,
    exclude: Sequence[str] = (),
    listings: dict[str, frozenset[str]] | None = None,
) -> Fetched:
    """List the files that `text` stands for. A file that is named explicitly is never skipped.

    The names in each remote folder that was listed are added to `listings`, by the folder's URL.
    """
    if not text.strip() or "\0" in text:
        raise InputError(f"{text!r} is not a path. Give a file, a folder, a glob or a URL.")
    refuse_unusable(text)
    if text.lower().startswith("file://"):
        literal = text[len("file://") :]
        text = literal if os.path.lexists(literal) else url2pathname(urlsplit(text).path)
    shown = redact(text)
    try:
        store = Remote(text) if is_url(text) else Disk(text)
        fetched = _Walk(store, shown, exclude).run()
    except (InputError, TransientError):
        raise
    except Exception as error:
        if not is_url(text) and not isinstance(error, OSError):
            raise
        raise _explain(error, text) from None
    if listings is not None:
        listings.update(store.listings())
    return fetched


class _Walk:
    """One expansion: the files found, and those skipped with the reason."""

    def __init__(self, store: Disk | Remote, shown: str, exclude: Sequence[str]) -> None:
        self.store, self.shown, self._exclude = store, shown, exclude
        self.visited: set[str] = set()
        self.files: list[InputFile] = []
        self.skipped: dict[str, list[str]] = {}
        self.passed_over = 0

    @cached_property
    def excluded(self) -> set[str]:
        return {self.store.identity(path) for path in self._exclude}

    def run(self) -> Fetched:
        start = self.store.start
        kind = self.store.kind(start)
        if kind == "file":
            return Fetched((self.store.file(start),))
        if kind == "special":
            raise InputError(f"{self.shown} is a pipe or a device. Save its content to a file first.")
        if kind == "folder":
            self._folder(start, named=True)
        elif glob.has_magic(start):
            self._pattern(start)
        else:
            raise InputError(f"{self.shown}: no such file or folder.{self._hint(start)}")
        if not self.files:
            what = "the folder holds no data files" if kind else "no data file has this name or pattern"
            why = (
                " Hidden and unfinished files, documents, the zone file and graphtide's own output are"
                " passed over; name a file itself to read it anyway."
            )
            raise InputError(f"{self.shown}: {what}.{why if self.passed_over else ' Check the path.'}")
        warnings = (
            f"{self.shown}: passed over {listed(names)}: {reason}." for reason, names in self.skipped.items()
        )
        return Fetched(tuple(self.files), warnings=tuple(warnings))

    def _folder(self, folder: str, *, named: bool = False) -> None:
        identity = self.store.identity(folder)
        if identity in self.visited:
            return
        self.visited.add(identity)
        entries = self.store.entries(folder)
        ours = clutter.own_output(entries)
        if named and "CACHEDIR.TAG" in entries:
            ours = ("CACHEDIR.TAG",)
        for name, kind in sorted(entries.items()):
            if name in ours or clutter.is_system_file(name):
                self.passed_over += 1
            else:
                self._take(f"{folder.rstrip('/')}/{name}", kind)

    def _take(self, path: str, kind: Kind) -> None:
        name = os.path.basename(path)  # noqa: PTH119
        skip_reason = clutter.skip_reason(name) if kind == "file" else None
        if self.store.identity(path) in self.excluded or (kind != "folder" and clutter.is_document(name)):
            self.passed_over += 1
        elif kind == "folder":
            self._folder(path)
        elif skip_reason or kind != "file":
            self.passed_over += 1
            self.skipped.setdefault(skip_reason or "a broken link, a pipe or a device", []).append(name)
        else:
            self.files.append(self.store.file(path))
            if len(self.files) > MAX_FILES:
                raise InputError(f"{self.shown} holds more than {MAX_FILES:,} files. Give a narrower path.")

    def _pattern(self, pattern: str) -> None:
        # The longest leading part that exists is literal, brackets and all.
        parts = pattern.replace(os.sep, "/").split("/")
        depth = 0
        while depth < len(parts) - 1 and (
            not glob.has_magic(parts[depth]) or self.store.kind("/".join(parts[: depth + 1])) == "folder"
        ):
            depth += 1
        root = "".join(f"{part}/" for part in parts[:depth])
        listed: dict[str, frozenset[str]] = {}
        denied: list[str] = []
        matches = sorted(set(self.store.matches(root, parts[depth:], denied)))
        if denied:
            self.skipped["no permission to open the folder"] = sorted(set(denied))
        for match in matches:
            if any(self._is_unwanted(*step, listed) for step in _steps(root, match)):
                self.passed_over += 1
            else:
                self._take(match, self.store.kind(match))

    def _is_unwanted(self, folder: str, name: str, listed: dict[str, frozenset[str]]) -> bool:
        if folder not in listed:
            listed[folder] = frozenset(clutter.own_output(self.store.entries(folder)))
        return (
            name in listed[folder]
            or clutter.is_system_file(name)
            or self.store.identity(folder + name) in self.excluded
        )

    def _hint(self, path: str) -> str:
        if isinstance(self.store, Remote):
            return " Check the URL."
        if Path(path).is_symlink():
            return " It is a broken link."
        parent = Path(path).parent
        names = (
            [entry.name for entry in parent.iterdir()]
            if os.access(parent, os.R_OK) and parent.is_dir()
            else []
        )
        close = difflib.get_close_matches(Path(path).name, names, n=1, cutoff=0.8)
        if close:
            return f" Did you mean {parent / close[0]}?"
        return " Check the path." if Path(path).is_absolute() else f" Looked in {Path.cwd()}."


def _steps(root: str, match: str) -> Iterator[tuple[str, str]]:
    """Each folder between a pattern's literal part and a match, with the entry taken from it."""
    for name in filter(None, match[len(root) :].replace(os.sep, "/").split("/")):
        yield root, name
        root += f"{name}/"


def _explain(error: Exception, text: str) -> InputError | TransientError:
    """Stores raise errors of their own client libraries, so those are recognised by class name."""
    shown = redact(text)
    if not is_url(text) and not is_transient(error):
        assert isinstance(error, OSError)
        return InputError(f"{error.filename or shown}: {error.strerror}. Check the path and its permissions.")
    cause = textwrap.shorten(redact_quoted(str(error), text), 160) or type(error).__name__
    if isinstance(error, ImportError | ValueError):
        return InputError(f"{shown}: cannot open this kind of URL ({cause}). For S3, install graphtide[s3].")
    if isinstance(error, FileNotFoundError):
        return InputError(f"{shown}: no such file or folder. Check the URL.")
    if isinstance(error, PermissionError) or any(
        word in type(error).__name__ for word in ("Credential", "Auth", "Validation", "Profile")
    ):
        return InputError(f"{shown}: access failed ({cause}). Check the URL and the store's credentials.")
    return TransientError(f"{shown}: it could not be listed ({cause}). Try again later.")
