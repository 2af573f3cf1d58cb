"""The ways in which one download fails. The caller decides what that means for the run."""


class DownloadError(Exception):
    """The message is a short cause. It never holds the URL, which may contain credentials."""


class RetryableError(DownloadError):
    """Another attempt may succeed, after `retry_after` seconds if the server named a time."""

    def __init__(self, cause: str, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class UnreachableError(RetryableError):
    """No connection was made."""


class OverdueError(RetryableError):
    """The source denies having a file that it must have by now."""


class PermanentError(DownloadError):
    """Retrying would fail in the same way."""


class NotFoundError(PermanentError):
    """The source has no such file, or hides whether it has, as S3 does with status 403."""
