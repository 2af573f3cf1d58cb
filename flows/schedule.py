"""Keep a configuration running on a schedule."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import UUID
from zoneinfo import available_timezones

import filelock

from graphtide.flows.config.file import load_config
from graphtide.flows.runtime.progress import Progress
from graphtide.flows.runtime.server import prefect_api
from graphtide.flows.runtime.serving import hold_lifeline, without_secrets
from graphtide.tasks.common.errors import BusyError, InputError
from graphtide.tasks.io.store.workspace import Workspace
from graphtide.tasks.io.urls import redact

if TYPE_CHECKING:
    from prefect.schedules import Schedule as PrefectSchedule

_USUAL_PORT = 4200
_ENTRYPOINT = "graphtide.deployment.scheduled_flow"


@dataclass(frozen=True)
class Schedule:
    cron: str
    timezone: str
    also_now: bool = False


def serve_schedule(
    config_name: str, flags: dict[str, Any], schedule: Schedule, port: int | None, tell: Callable[[str], None]
) -> None:
    """Block until interrupted. The schedule stays on, so a restart carries on where this left off."""
    config = load_config(config_name, flags)
    if config.execution.direct:
        raise InputError(
            "A schedule needs Prefect's server. Leave out --direct, or call `graphtide run` from cron."
        )
    os.environ.setdefault("DO_NOT_TRACK", "1")
    cron = _cron(schedule)
    if Path(config_name).is_file():
        config_name = str(Path(config_name).absolute())
    workspace = Workspace(config.out)
    name = _deployment_name(redact(config_name), workspace)
    tell("Connecting to Prefect; a server's first start can take a minute.")
    with _only_server(workspace, name), prefect_api(Progress(), _choose_port(port)) as address:
        from prefect import serve
        from prefect.deployments import run_deployment
        from prefect.deployments.runner import RunnerDeployment
        from prefect.types.entrypoint import EntrypointType

        from graphtide.flows.prefect_flows import scheduled_flow

        deployment = RunnerDeployment.from_flow(
            scheduled_flow,
            name=name,
            schedule=cron,
            paused=False,
            parameters=without_secrets({"config_file": config_name, "flags": flags}),
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment.entrypoint = _ENTRYPOINT
        deployment_id = deployment.apply()
        assert isinstance(deployment_id, UUID)
        if address:
            _close_lost_runs(deployment_id)
        if schedule.also_now:
            run_deployment(deployment_id, timeout=0)
        tell(f"Serving graphtide/{name} on '{schedule.cron}' ({schedule.timezone}) into {workspace.root}.")
        if address:
            tell(f"Prefect's UI is at {address}")
        tell("Press Ctrl-C to stop.")
        hold_lifeline()
        # One run at a time. A limit kept by the server would stay taken after a crash.
        serve(deployment, pause_on_shutdown=False, print_starting_message=False, limit=1)


def _cron(schedule: Schedule) -> PrefectSchedule:
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.schedules import Cron

    if schedule.timezone not in available_timezones():
        raise InputError(
            f"--timezone: {schedule.timezone!r} is not a time zone. Use a name such as America/New_York."
        )
    try:
        CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
    except ValueError:
        raise InputError(
            f"--cron: {schedule.cron!r} is not a cron expression. Give minute, hour, day, month "
            'and weekday in quotes, such as "0 6 * * *".'
        ) from None
    return Cron(schedule.cron, timezone=schedule.timezone)


def _deployment_name(config_name: str, workspace: Workspace) -> str:
    """The same after a restart, and different for two files of one name."""
    digest = hashlib.sha256(f"{config_name}\n{workspace.root}".encode()).hexdigest()[:6]
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', Path(config_name).stem).strip('-') or 'run'}-{digest}"


def _choose_port(port: int | None) -> int:
    if port is not None:
        return port
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", _USUAL_PORT))
        except OSError:
            return 0
    return _USUAL_PORT


@contextlib.contextmanager
def _only_server(workspace: Workspace, name: str) -> Iterator[None]:
    lock = filelock.FileLock(workspace.local / f".{name}.lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise BusyError(f"{name} is being served already on this machine. Stop that process first.") from None
    try:
        yield
    finally:
        lock.release()


def _close_lost_runs(deployment_id: UUID) -> None:
    """A run that was under way when this command was killed would show as running for ever."""
    from prefect import get_client
    from prefect.client.schemas import filters
    from prefect.client.schemas.objects import StateType
    from prefect.states import Crashed

    under_way = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment_id]),
        state=filters.FlowRunFilterState(
            type=filters.FlowRunFilterStateType(any_=[StateType.PENDING, StateType.RUNNING])
        ),
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=under_way):
            client.set_flow_run_state(
                run.id, Crashed(message="graphtide serve stopped during this run."), force=True
            )
