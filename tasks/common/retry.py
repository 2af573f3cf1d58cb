"""Decide which errors are transient, and so worth a retry."""

import errno

from graphtide.tasks.common.errors import TransientError
from gsp_core.errors import GraphtideError

# Temporary errors of a network file system or a busy disk. A full disk is not among them.
_TRANSIENT_ERRNOS = {
    errno.EAGAIN,
    errno.EBUSY,
    errno.EIO,
    errno.ESTALE,
    errno.EHOSTUNREACH,
    errno.ENETUNREACH,
    getattr(errno, "EREMOTEIO", errno.EIO),
}
# The bases for lost connections and time-outs in botocore and aiohttp. They are matched by name, because
# those packages are installed only with the S3 extra.
_TRANSIENT_CLASSES = {"ConnectionError", "HTTPClientError", "ClientConnectionError", "ClientPayloadError"}


def is_transient(error: BaseException) -> bool:
    if isinstance(error, GraphtideError):
        return isinstance(error, TransientError)
    if isinstance(error, TimeoutError):
        return True
    if status := store_status(error):
        return status in (408, 409, 429) or (status >= 500 and status != 501)
    if isinstance(error, OSError) and error.errno in _TRANSIENT_ERRNOS:
        return True
    return bool(class_names(error) & _TRANSIENT_CLASSES)


def store_status(error: BaseException) -> int | None:
    """The HTTP status behind an error from S3. s3fs maps it to an errno, and unknown codes to EIO."""
    for link in (error, error.__cause__):
        response = getattr(link, "response", None)
        if isinstance(response, dict):
            return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return None


def class_names(error: BaseException) -> set[str]:
    """The names of an error's class and its bases, to recognise it without importing its package."""
    return {base.__name__ for base in type(error).__mro__}
