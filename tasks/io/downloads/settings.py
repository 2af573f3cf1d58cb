"""Settings for downloads."""

from typing import Literal

from pydantic import Field, field_validator

from graphtide.tasks.common.settings import Settings
from graphtide.tasks.io.urls import is_valid

Dataset = Literal["uber-2015", "uber-2014", "tlc-monthly", "top-firms"]


class DownloadSettings(Settings):
    """What to download, with its retries and limits."""

    dataset: Dataset | None = None
    """A public data set to read, beside any paths: uber-2015, uber-2014, tlc-monthly or top-firms."""

    service: Literal["yellow", "green", "fhv", "fhvhv"] = "yellow"
    """Which trips tlc-monthly takes. Uber and Lyft are in fhvhv, at about 475 MB a month."""

    base_url: str | None = None
    """A mirror to use in place of the data set's own hosts, with the same paths below it."""

    offline: bool = False
    """Use only what is in the download cache, and make no request."""

    retries: int = Field(default=4, ge=0, le=20)
    """Retries after a transient error. With the default back-off, four span about 15 seconds."""

    backoff_seconds: float = Field(default=1.0, ge=0)
    """The wait before the first retry. It doubles each time, unless the server asks for longer."""

    max_wait_seconds: float = Field(default=120.0, ge=0)
    """The longest wait between attempts. If Retry-After asks for more, the download stops instead."""

    timeout_seconds: float = Field(default=30.0, gt=0)
    """The read timeout: the longest wait for more data. A whole download may take longer."""

    max_gigabytes: float = Field(default=20.0, gt=0)
    """Refuse a larger download, so that a wrong URL cannot fill the disk."""

    max_failed_share: float = Field(default=0.2, ge=0, le=1)
    """Fail when more than this share of tickers has no prices."""

    @field_validator("base_url")
    @classmethod
    def _web_address(cls, url: str | None) -> str | None:
        if url is not None and not is_valid(url):
            raise ValueError("give an address that starts with http:// or https://")
        return url
