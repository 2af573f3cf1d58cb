"""The entry point for Prefect deployments: `graphtide.deployment.scheduled_flow`."""

from graphtide.flows.prefect_flows import scheduled_flow

__all__ = ["scheduled_flow"]
