"""Why one file could not be had. What that means for the run is decided by the caller."""


class DownloadError(Exception):
    """The text is a cause in a few words, fit for a message: it holds no URL."""


class PassingError(DownloadError):
    """Another attempt may succeed, after `retry_after` seconds if the server named a time."""

    def __init__(self, cause: str, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class UnreachableError(PassingError):
    """No connection was made."""


class RefusedError(DownloadError):
    """Another attempt would end the same way."""


class AbsentError(RefusedError):
    """The source has no such file, or will not say that it has."""
