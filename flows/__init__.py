"""Prefect flows, run configuration and the command line."""
