"""Signals: a table of inputs and outputs by process, sample and node."""
