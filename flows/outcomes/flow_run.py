"""Show an outcome in the Prefect flow run that is under way: in its name, its log and an event."""

from __future__ import annotations

import contextlib
from uuid import UUID

import httpx
from prefect import get_client, get_run_logger
from prefect.context import FlowRunContext
from prefect.events import emit_event
from prefect.runtime import flow_run

from graphtide.flows.outcomes.events import event_of
from graphtide.flows.outcomes.outcome import Job, Outcome


def report_to_prefect(job: Job, outcome: Outcome) -> Outcome:
    if outcome.period:
        period = "{} to {}".format(*outcome.period)
        name_flow_run(job, f"{period} (unchanged)" if outcome.status == "unchanged" else period)
    elif not str(flow_run.name).startswith(job.name):
        name_flow_run(job, "")
    logger = get_run_logger()
    for text in outcome.news:
        logger.warning("%s", text)
    if not outcome.error:
        logger.info("%s", outcome.headline)
    emit_event(**event_of(job, outcome))
    return outcome


def name_flow_run(job: Job, period: str) -> None:
    """Name the flow run after its configuration and period. A refused name does not fail the run."""
    name = f"{job.name} {period}".strip()
    with contextlib.suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run.id), name=name)
        # Events take the name from the context's copy of the flow run.
        if (context := FlowRunContext.get()) and context.flow_run:
            context.flow_run.name = name
