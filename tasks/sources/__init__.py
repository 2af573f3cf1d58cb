"""Readers and windows for each kind of input."""
