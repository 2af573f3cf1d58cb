"""Settings for unattended runs: when to publish, what to keep, and whom to tell. None changes the graph."""

from __future__ import annotations

import re
from typing import Any, Literal

from pydantic import Field, SecretStr, field_validator

from graphtide.tasks.common.settings import Settings
from graphtide.tasks.io.urls import is_url

NOTIFY_VARIABLE = "GRAPHTIDE_NOTIFY"
Occasion = Literal["failure", "gate", "findings", "anomalies", "verdict", "edges", "changes", "published"]
# A configuration that lists `changes` was written to hear of a network that changes, in whichever way.
_INCLUDED: dict[Occasion, tuple[Occasion, ...]] = {
    "changes": ("anomalies", "verdict", "edges"),
    "published": ("findings", "anomalies", "verdict", "edges"),
}


class ReportingSettings(Settings):
    """How a run's outcome is made known."""

    # Excluded fields are left out of manifests, saved configurations and Prefect's flow parameters.
    notify: tuple[SecretStr, ...] = Field(default=(), exclude=True, repr=False)
    """Apprise URLs to send notifications to, such as slack://, mailto:// or json:// for a webhook. They are
    never stored or shown. The environment variable GRAPHTIDE_NOTIFY can hold them instead."""

    notify_on: tuple[Occasion, ...] = ("failure", "gate", "findings", "changes")
    """When to notify: on a `failure`, a missed `gate`, new `findings` in the data, `changes`, or every run
    that is `published`. `changes` stands for three cases that can also be listed by themselves: new
    `anomalies`, a `verdict` that falls, and `edges` that change more than those of untouched data do."""

    as_json: bool = Field(default=False, alias="json", exclude=True)
    """Print the outcome as one JSON object on standard output, and everything else on standard error."""

    @property
    def occasions(self) -> set[Occasion]:
        """Those of `notify_on`, and those that they include."""
        return {each for named in self.notify_on for each in (named, *_INCLUDED.get(named, ()))}

    @field_validator("notify", mode="before")
    @classmethod
    def _urls(cls, given: Any) -> list[str]:
        """Split at spaces and commas that precede a URL. Unlike pydantic's, the error shows no value."""
        texts = given if isinstance(given, list | tuple) else [given]
        texts = [text.get_secret_value() if isinstance(text, SecretStr) else str(text) for text in texts]
        urls = [url for text in texts for url in re.split(r"[\s,]+(?=\w+://)", text.strip()) if url]
        if not all(map(is_url, urls)):
            raise ValueError("give Apprise URLs, such as slack://TOKEN/CHANNEL or json://HOST/PATH")
        return urls

    @field_validator("notify_on", mode="before")
    @classmethod
    def _names(cls, given: Any) -> Any:
        return re.findall(r"[^\s,]+", given) if isinstance(given, str) else given


class PublishingSettings(Settings):
    """When a run publishes, and whether it becomes the latest."""

    skip_unchanged: bool = False
    """Publish nothing when the inputs, the settings and the code equal the latest run's. The gates still
    apply."""

    no_latest: bool = False
    """Publish the run, and leave `latest` where it is. For one-off runs."""

    settle_seconds: float = Field(default=0, ge=0, le=86_400)
    """A local file modified less than this many seconds ago is still arriving, and waits for the next run."""


class RetentionSettings(Settings):
    """Pruning after each published run, as by `graphtide prune`. By default nothing is removed."""

    keep: int | None = Field(default=None, ge=0)
    """Keep this many of the newest runs. The latest and the one just published always stay."""

    keep_days: int | None = Field(default=None, ge=0, le=100_000)
    """Keep the runs younger than this many days, in addition to the `keep` newest."""

    download_days: int = Field(default=90, ge=1)
    """With `keep` or `keep_days`, remove downloads that no run has used for this many days."""
