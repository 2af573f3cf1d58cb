"""The report and the exports of a run."""
