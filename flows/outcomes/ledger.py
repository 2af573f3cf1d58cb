"""OUT/.notifications/: who has been told of which fault, and which news has not arrived yet.

Manifests say what is new between published runs. A run that fails a gate leaves no manifest, and a service
can be down, so this record is what makes each fault reach each URL once.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta

from graphtide.flows.outcomes.notices import Notice
from graphtide.flows.outcomes.outcome import Job

# Hidden, so that it is never read as input.
_FOLDER = ".notifications"
# After this long, a service that refuses news once more is not offered it again.
_PATIENCE = timedelta(days=7)


@dataclass
class Ledger:
    salt: str = field(default_factory=lambda: secrets.token_hex(8))
    told: dict[str, list[str]] = field(default_factory=dict)
    """The recipients of each notice, by its key."""
    undelivered: dict[Notice, date] = field(default_factory=dict)
    """News of published runs that some recipient lacks, with the day of the first attempt."""

    @classmethod
    def load(cls, job: Job) -> Ledger:
        """A record that is missing or damaged costs a repeated message, and never the run."""
        with contextlib.suppress(Exception):
            assert job.out is not None
            stored = json.loads((job.out / _FOLDER).read(f"{job.kind}.json"))
            undelivered = {
                Notice(**each["notice"]): date.fromisoformat(each["since"]) for each in stored["undelivered"]
            }
            return cls(str(stored["salt"]), {key: [*to] for key, to in stored["told"].items()}, undelivered)
        return cls()

    def save(self, job: Job) -> None:
        if job.out is None:
            return
        folder, name = job.out / _FOLDER, f"{job.kind}.json"
        undelivered = [{"notice": asdict(each), "since": str(day)} for each, day in self.undelivered.items()]
        with contextlib.suppress(Exception):
            if self.told or self.undelivered:
                folder.write_json(name, {"salt": self.salt, "told": self.told, "undelivered": undelivered})
            elif folder.exists(name):
                (folder / name).remove()

    def recipient(self, url: str) -> str:
        """A name for a URL. It may hold a weak password, so the digest is salted, slow and short."""
        return hashlib.scrypt(url.encode(), salt=self.salt.encode(), n=2**14, r=8, p=1, dklen=4).hex()

    def untold(self, recipient: str, notices: Iterable[Notice]) -> list[Notice]:
        return [each for each in notices if not each.key or recipient not in self.told.get(each.key, ())]

    def mark_told(self, recipient: str, notices: Iterable[Notice]) -> None:
        for key in {notice.key for notice in notices if notice.key}:
            self.told.setdefault(key, []).append(recipient)

    def keep_undelivered(self, news: Iterable[Notice], recipients: Sequence[str], today: date) -> None:
        """Keep those of `news` that any of the recipients lacks, for the next run to send."""
        self.undelivered = {
            notice: since
            for notice in news
            if notice.key
            and not set(recipients) <= set(self.told.get(notice.key, ()))
            and today - (since := self.undelivered.get(notice, today)) < _PATIENCE
        }

    def forget_delivered(self) -> None:
        """Once a run is published, its manifest knows the faults, and a gate that fails again is news."""
        waiting = {notice.key for notice in self.undelivered}
        self.told = {key: recipients for key, recipients in self.told.items() if key in waiting}
