"""List the local disk and object stores alike, with no request for each file."""

from __future__ import annotations

import fnmatch
import glob
import os
import re
import stat
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, Literal

import fsspec

from graphtide.tasks.common.errors import InputError
from graphtide.tasks.io.downloads import disk_glob
from graphtide.tasks.io.downloads.files import InputFile
from graphtide.tasks.io.urls import is_url, redact

# None stands for nothing at all, or a broken link.
Kind = Literal["file", "folder", "special"] | None
# What S3, Google Cloud Storage, Azure and other stores call a value that changes with a file, best first.
_VERSION_KEYS = ("ETag", "generation", "etag", "mtime", "LastModified", "last_modified")
# So many numbered subfolders are days or months. Fewer may be large, and may not all be wanted.
_MANY_PARTITIONS = 10


class Disk:
    """The local file system. Paths keep the spelling that the user gave them."""

    def __init__(self, text: str) -> None:
        self.start = text if os.path.lexists(text) else os.path.expanduser(text)  # noqa: PTH111
        self._real_path = real_paths()

    def kind(self, path: str) -> Kind:
        try:
            mode = os.stat(path or ".").st_mode  # noqa: PTH116
        except OSError:
            # pathlib tells a missing file or a loop of links from a fault, which it raises.
            Path(path).exists()
            return None
        return "folder" if stat.S_ISDIR(mode) else "file" if stat.S_ISREG(mode) else "special"

    def entries(self, folder: str) -> dict[str, Kind]:
        with os.scandir(folder or ".") as found:
            return {
                entry.name: "file" if entry.is_file(follow_symlinks=False) else self.kind(entry.path)
                for entry in found
            }

    def matches(self, root: str, parts: list[str], denied: list[str]) -> Iterator[str]:
        return disk_glob.matches(root, parts, denied)

    def identity(self, path: str) -> str:
        return path if is_url(path) else self._real_path(os.path.expanduser(path))  # noqa: PTH111

    def file(self, path: str) -> InputFile:
        tidy = Path(path)
        return InputFile(str(tidy), str(tidy.absolute()))

    def listings(self) -> dict[str, frozenset[str]]:
        """None are kept, since a disk is cheap to ask again."""
        return {}


class Remote:
    """A store that fsspec opens. Each folder is listed once, and nothing is copied."""

    def __init__(self, text: str) -> None:
        self.filesystem, self.start = fsspec.url_to_fs(text, use_listings_cache=False)
        whole = text.rstrip("/")
        inner = self.start.strip("/")
        if "::" in text.partition("://")[2] and inner and not whole.endswith(inner):
            raise InputError(
                f"{redact(text)}: a path inside an archive is not read. Give the archive itself."
            )
        # Stores such as SFTP keep their host out of their paths, so it has to be put back.
        self.prefix = whole.removesuffix(inner) if whole.endswith(inner) else text.partition("://")[0] + "://"
        self._details: dict[str, dict[str, Any]] = {}
        self._folders: dict[str, dict[str, Kind]] = {}

    def kind(self, path: str) -> Kind:
        folder, _, name = path.strip("/").rpartition("/")
        if folder in self._folders:
            return self._folders[folder].get(name)
        try:
            return self._note(path, self.filesystem.info(path))
        except FileNotFoundError:
            return None

    def entries(self, folder: str) -> dict[str, Kind]:
        key = folder.strip("/")
        if key not in self._folders:
            entries = self._folders[key] = {
                entry["name"].rstrip("/").rpartition("/")[2]: self._note(entry["name"], entry)
                for entry in self.filesystem.ls(folder, detail=True)
                if entry["name"].strip("/") != key
            }
            numbered = [name for name, kind in entries.items() if kind == "folder" and re.search(r"\d", name)]
            # Object stores, which are the asynchronous ones, list a whole tree as they would one folder.
            if len(numbered) >= _MANY_PARTITIONS and self.filesystem.async_impl:
                self._list_below(folder)
        return self._folders[key]

    def matches(self, root: str, parts: list[str], denied: list[str]) -> Iterator[str]:
        pattern, *rest = parts
        try:
            entries = self.entries(root) if glob.has_magic(pattern) else {pattern: self.kind(root + pattern)}
        except FileNotFoundError:
            return
        if pattern == "**" and rest:
            yield from self.matches(root, rest, denied)
        for name, kind in entries.items():
            if kind and fnmatch.fnmatchcase(name, pattern):
                if not rest:
                    yield root + name
                if kind == "folder" and (rest or pattern == "**"):
                    yield from self.matches(f"{root}{name}/", parts if pattern == "**" else rest, denied)

    def identity(self, path: str) -> str:
        return (path if is_url(path) else self._url(path)).rstrip("/")

    def file(self, path: str) -> InputFile:
        url, details = self._url(path), self._details.get(path.strip("/"), {})
        version = next((str(details[key]) for key in _VERSION_KEYS if details.get(key)), None)
        return InputFile(redact(url), url, size=details.get("size"), version=version)

    def listings(self) -> dict[str, frozenset[str]]:
        """The names in each folder that has been listed, by the folder's URL."""
        return {self._url(folder): frozenset(entries) for folder, entries in self._folders.items()}

    def _url(self, path: str) -> str:
        return self.prefix + path.lstrip("/")

    def _note(self, path: str, details: dict[str, Any]) -> Kind:
        if details["type"] == "directory":
            return "folder"
        self._details[path.strip("/")] = details
        return "file"

    def _list_below(self, folder: str) -> None:
        top = folder.strip("/")
        below: dict[str, dict[str, Kind]] = defaultdict(dict)
        for path, details in self.filesystem.find(folder, detail=True).items():
            # A name that ends in a slash is the placeholder that consoles make for a folder.
            kind = "folder" if path.endswith("/") else self._note(path, details)
            parent, _, name = path.strip("/").rpartition("/")
            while len(parent) > len(top):
                below[parent][name], kind = kind, "folder"
                parent, _, name = parent.rpartition("/")
        self._folders.update(below)


def real_paths() -> Callable[[str], str]:
    """A form of `os.path.realpath` that resolves each folder once, for the length of one listing."""
    real_folder = cache(os.path.realpath)

    def real_path(path: str) -> str:
        folder, name = os.path.split(path)
        if name in ("", ".", "..") or os.path.islink(path):  # noqa: PTH114
            return os.path.realpath(path)
        return os.path.join(real_folder(folder), name)  # noqa: PTH118

    return real_path
