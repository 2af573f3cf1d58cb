"""Simulated raw files over a planted graph, for the demo, tests and benchmarks."""
