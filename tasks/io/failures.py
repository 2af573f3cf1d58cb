"""Turn any exception into one message for the user and an exit code."""

from __future__ import annotations

import errno
from dataclasses import dataclass

from graphtide.tasks.common.errors import InputError, TransientError
from graphtide.tasks.common.retry import class_names, is_transient
from graphtide.tasks.io.urls import redact_within
from gsp_core.errors import GraphtideError

# botocore's errors for settings that it cannot use.
_AWS_SETTINGS = {
    "ConfigNotFound",
    "ConfigParseError",
    "CredentialRetrievalError",
    "InvalidConfigError",
    "InvalidRegionError",
    "NoCredentialsError",
    "NoRegionError",
    "ParamValidationError",
    "PartialCredentialsError",
    "ProfileNotFound",
    "SSOError",
    "TokenRetrievalError",
}
_LAST_RUN_STAYS = "The last good run stays in place"


@dataclass(frozen=True)
class Failure:
    """What to say of a failed run. `message` holds no credentials."""

    message: str
    exit_code: int
    """2 for bad input or configuration, and 1 otherwise."""

    is_bug: bool = False
    """Whether the cause is unknown, so that a traceback is worth showing."""


def explain(error: BaseException) -> Failure:
    known = translate(error)
    if known is None:
        return Failure(redact_within(f"Unexpected {type(error).__name__}: {error}"), 1, is_bug=True)
    return Failure(redact_within(str(known)), 2 if isinstance(known, InputError) else 1)


def translate(error: BaseException, place: str | None = None) -> GraphtideError | None:
    """The error as one of graphtide's own, or None if its cause is unknown. `place` is the file concerned."""
    if isinstance(error, GraphtideError):
        return error
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, (translate(part, place) for part in error.exceptions)), None)
    if isinstance(error, MemoryError):
        return GraphtideError(f"The run ran out of memory. {_LAST_RUN_STAYS}; lower --workers and run again.")
    names = class_names(error)
    if "PrefectHTTPStatusError" in names:
        return _refused_by_prefect(error)
    place = place or getattr(error, "filename", None)
    lead = f"{place}: " if place else ""
    reason = redact_within(" ".join(str(getattr(error, "strerror", None) or error).split())).rstrip(".")
    reason = reason or type(error).__name__
    if names & _AWS_SETTINGS:
        return InputError(
            f"{lead}AWS's settings cannot be used ({reason}). "
            "Check the URL, AWS_PROFILE and the other AWS_* variables."
        )
    code = error.errno if isinstance(error, OSError) else None
    if code in (errno.ENOSPC, errno.EDQUOT):
        return GraphtideError(
            f"{place or 'The output folder'}: the disk is full. "
            f"{_LAST_RUN_STAYS}. Free space (see `graphtide prune`) and run again."
        )
    if code == errno.EROFS:
        return InputError(f"{lead}cannot write here ({reason}). Give --out a folder that you may write to.")
    if isinstance(error, PermissionError):
        return InputError(f"{lead}access was refused ({reason}). Check the permissions and the credentials.")
    if is_transient(error) or "TransportError" in names:
        return TransientError(f"{lead}{reason}. {_LAST_RUN_STAYS}; try again later.")
    if isinstance(error, OSError):
        return GraphtideError(f"{lead}{reason}. {_LAST_RUN_STAYS}; fix the cause and run again.")
    return None


def _refused_by_prefect(error: BaseException) -> GraphtideError:
    response = error.response  # type: ignore[attr-defined]
    status = response.status_code
    lead = f"{redact_within(str(response.url))}: Prefect's server answered {status} {response.reason_phrase}."
    if status in (401, 403):
        return InputError(f"{lead} Check PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud.")
    if status in (408, 429) or status >= 500:
        return TransientError(f"{lead} Try again later, or use --direct.")
    return InputError(
        f"{lead} Check PREFECT_API_URL (it ends in /api) and the server's version, or use --direct."
    )
