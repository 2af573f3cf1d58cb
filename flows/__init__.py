"""The flows: one run, a backfill and a schedule."""
