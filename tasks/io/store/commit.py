"""Publish a finished folder atomically."""

from __future__ import annotations

import contextlib
from pathlib import Path

from graphtide.tasks.io.location import Location, flush, replacing


def commit(draft: Path, destination: Location) -> None:
    """Move the files of `draft` to `destination`. A folder is complete once it has its manifest."""
    files = sorted(draft.iterdir(), key=lambda file: file.name == "manifest.json")
    target = Path(destination.url)
    if destination.is_local and not destination.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.parent.stat().st_dev == draft.stat().st_dev:
            for path in (*files, draft):
                flush(path)
            draft.rename(target)
            flush(target.parent)
            return
    for file in files:
        destination.write(file.name, file.read_bytes(), durable=True)


def point_latest(folder: Location, target: Location) -> None:
    """Make `folder`'s `latest` link and, last of all, its latest.json name `target`, which is inside it."""
    relative = Path(target.url).relative_to(folder.url).as_posix()
    if folder.is_local:
        link = Path(folder.url, "latest")
        # Some file systems have no links, and a real folder called `latest` is not ours to replace.
        if link.is_symlink() or not link.exists():
            with contextlib.suppress(OSError), replacing(link) as partial:
                partial.symlink_to(relative, target_is_directory=True)
    folder.write_json("latest.json", {"run_id": target.name, "path": relative}, durable=True)
