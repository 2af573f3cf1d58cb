"""Make one run of all the ticks that a schedule has missed."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from prefect import get_client, get_run_logger
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.context import FlowRunContext
from prefect.states import Cancelled

from graphtide.tasks.common.words import counted


def skip_missed_ticks() -> None:
    """Cancel this deployment's other scheduled runs that are due: they would read what this run reads."""
    context = FlowRunContext.get()
    if context is None or (run := context.flow_run) is None or run.deployment_id is None:
        return
    due = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[run.deployment_id]),
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=[StateType.SCHEDULED])),
        expected_start_time=filters.FlowRunFilterExpectedStartTime(before_=datetime.now(UTC)),
    )
    try:
        with get_client(sync_client=True) as client:
            missed = [
                other
                for other in client.read_flow_runs(flow_run_filter=due)
                if other.auto_scheduled and _given(other.parameters) == _given(run.parameters)
            ]
            for other in missed:
                message = f"The flow run {run.id} covers this tick."
                client.set_flow_run_state(other.id, Cancelled(name="Skipped", message=message))
    except Exception as error:  # At worst the missed ticks run one by one.
        get_run_logger().warning("Missed ticks were not skipped: %s", error)
        return
    if missed:
        get_run_logger().info("This run also covers %s.", counted(len(missed), "missed tick"))


def _given(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A run that has started lists its unset parameters too."""
    return {name: value for name, value in parameters.items() if value not in (None, {})}
