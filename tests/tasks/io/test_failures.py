import errno

import pytest

from graphtide.tasks.common.errors import GateError, InputError
from graphtide.tasks.io.failures import explain


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (InputError("https://ann:secret@a.test/x.toml: bad."), 2, "https://a.test/x.toml: bad."),
        (GateError("The data is stale."), 1, "The data is stale."),
        (OSError(errno.EROFS, "Read-only file system", "/out/a"), 2, "/out/a: cannot write here (Read-only"),
        (PermissionError(errno.EACCES, "Permission denied", "/out/a"), 2, "/out/a: access was refused"),
        (OSError(errno.ENOSPC, "No space left"), 1, "The output folder: the disk is full"),
        (ExceptionGroup("", [KeyError(), ConnectionResetError()]), 1, "ConnectionResetError. The last good"),
        (MemoryError(), 1, "lower --workers"),
    ],
)
def test_a_known_cause_has_one_message_and_its_exit_code(error, code, words):
    failure = explain(error)
    assert (failure.exit_code, failure.is_bug) == (code, False)
    assert words in failure.message


def test_an_unknown_cause_is_a_bug_and_still_hides_secrets():
    failure = explain(ValueError("at https://a.test/x?token=secret"))
    assert (failure.message, failure.is_bug) == ("Unexpected ValueError: at https://a.test/x", True)
