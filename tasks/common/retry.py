"""Decide which errors are transient, and so worth a retry."""

import errno

from graphtide.tasks.common.errors import InputError, TransientError

# Temporary errors of a network file system or a busy disk. A full disk is not among them.
_TRANSIENT_ERRNOS = {
    errno.EAGAIN,
    errno.EBUSY,
    errno.EIO,
    errno.ESTALE,
    errno.EHOSTUNREACH,
    errno.ENETUNREACH,
}
# botocore's bases for lost connections and time-outs, by name: botocore is installed only with the S3 extra.
_TRANSIENT_CLASSES = {"ConnectionError", "HTTPClientError"}


def is_transient(error: BaseException) -> bool:
    if isinstance(error, InputError):
        return False
    if isinstance(error, TransientError | TimeoutError):
        return True
    if isinstance(error, OSError) and error.errno in _TRANSIENT_ERRNOS:
        return True
    return any(base.__name__ in _TRANSIENT_CLASSES for base in type(error).__mro__)
