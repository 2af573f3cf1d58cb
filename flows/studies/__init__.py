"""Simulated data for the demo, the paper's experiments, and scoring against known facts."""
