"""A run's summary and top edges, as artifacts in Prefect's UI."""

from __future__ import annotations

import hashlib
import re

import pandas as pd
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from graphtide.flows.config.settings import RunConfig
from graphtide.flows.runtime.summary import summarise, top_edges
from graphtide.tasks.io.location import Location
from graphtide.tasks.io.store.reader import Run
from gsp_core.evaluate.q_values import FIRM_Q_VALUE

_TOP_EDGES = 20


def attach_summary(run: Run, config: RunConfig) -> None:
    """The keys are the same for each run into one output folder, so the UI shows them as versions."""
    key = f"graphtide-{config.source}-{hashlib.sha256(Location(config.out).url.encode()).hexdigest()[:8]}"
    summary = "\n".join(f"- **{title}:** {_as_text(text)}" for title, text in summarise(run))
    top = [
        {
            "source": _as_text(edge.source),
            "target": _as_text(edge.target),
            "weight": float(f"{edge.weight:.4g}"),
            "q_value": float(f"{edge.q_value:.2g}"),
            "stability": None if pd.isna(edge.stability) else round(edge.stability, 2),
        }
        for edge in top_edges(run, _TOP_EDGES).itertuples()
    ]
    try:
        create_markdown_artifact(
            summary, key=f"{key}-summary", description="What was read, and what was found."
        )
        create_table_artifact(
            top,
            key=f"{key}-top-edges",
            description=f"The heaviest edges; those with q <= {FIRM_Q_VALUE} first.",
        )
    except Exception as error:  # The run is published by now: a server that refuses these must not fail it.
        get_run_logger().warning("The run is published, but its artifacts were not stored: %s", error)


def _as_text(text: str) -> str:
    """The UI renders Markdown, and a node's name must not become a link or a picture."""
    return re.sub(r"([\\`*_\[\]<>&|~$])", r"\\\1", " ".join(text.split()))
