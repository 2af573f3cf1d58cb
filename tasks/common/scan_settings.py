"""Whether and how strictly a run looks for anomalies."""

from pydantic import Field

from graphtide.tasks.common.settings import Settings


class ScanSettings(Settings):
    """The scan for anomalies. It changes neither the graph nor the verdict."""

    skip_scan: bool = False
    """Do not look for nodes that no longer behave as their neighbours predict."""

    anomaly_threshold: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """The score from which a change of one node is an anomaly. A lower one finds smaller faults, and raises
    more false alarms. Unset, it is 3.8, and a little more for over 48 nodes."""
