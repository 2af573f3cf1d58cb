"""Keep tracebacks out of Prefect's log when a run fails for a known cause."""

import logging
import traceback

from graphtide.tasks.io.failures import explain

_TASKS, _FLOWS, _ENGINE = "prefect.task_runs", "prefect.flow_runs", "prefect.engine"


def log_failures_once() -> None:
    """Prefect logs an exception in its task, in its flow and, for a deployment, in its process."""
    for name in (_TASKS, _FLOWS, _ENGINE):
        logging.getLogger(name).addFilter(_one_message)


def _one_message(record: logging.LogRecord) -> bool:
    """The flow's record becomes the message, and the others go. Bugs and others' errors stay as they are."""
    if not record.exc_info or (error := record.exc_info[1]) is None:
        return True
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    if not any(module.startswith("graphtide.") for module in modules) or (failure := explain(error)).is_bug:
        return True
    record.msg, record.args, record.exc_info, record.exc_text = failure.message, (), None, None
    return record.name == _FLOWS
