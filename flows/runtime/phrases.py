"""Sentences that notifications, logs and the terminal share. This module loads no numerical library."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


def describe_anomaly(anomaly: Mapping[str, Any]) -> str:
    """The anomaly's own sentence, led by the node's label and the date if the sentence lacks either."""
    label, message, day = anomaly["label"], anomaly["message"], anomaly["start"].partition("T")[0]
    return message if label in message and day in message else f"{label}, from {day}: {message}"


def describe_finding(finding: Mapping[str, Any]) -> str:
    """With the id to accept it by. The findings of the first release have none."""
    return f"[{finding['id']}] {finding['message']}" if finding.get("id") else str(finding["message"])
