"""Benchmarks. Run one as `uv run python -m benchmarks.NAME`."""
