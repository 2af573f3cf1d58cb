"""What is known of the small input files of an output folder, in one file of its cache."""

from __future__ import annotations

import json
from dataclasses import dataclass, field

from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.cache import code_version, fingerprint

INDEX = "small-files.json"


@dataclass
class FileIndex:
    """It only saves work: whatever is missing from it, or stale, is read again."""

    checksums: dict[str, list[str]] = field(default_factory=dict)
    """A file's stamp and its SHA-256, by a digest of its address, which may hold credentials."""
    packs: dict[str, str] = field(default_factory=dict)
    """The name of the pack that holds each result, by the result's key."""

    @classmethod
    def read(cls, cache: Location) -> FileIndex:
        try:
            stored = json.loads(cache.read(INDEX))
            if stored["seal"] == fingerprint([stored["checksums"], stored["packs"]]):
                return cls(stored["checksums"], stored["packs"] if stored["code"] == code_version() else {})
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            pass
        return cls()

    def write(self, cache: Location) -> None:
        """Call it only while holding the lock."""
        seal = fingerprint([self.checksums, self.packs])
        cache.write(INDEX, json.dumps({**vars(self), "code": code_version(), "seal": seal}).encode())

    def checksum(self, file: Location, stamp: str) -> str | None:
        known_stamp, sha256 = self.checksums.get(_name(file), (None, None))
        return sha256 if known_stamp == stamp else None

    def remember(self, file: Location, stamp: str, sha256: str) -> None:
        self.checksums[_name(file)] = [stamp, sha256]


def _name(file: Location) -> str:
    return fingerprint(file.url)[:32]
