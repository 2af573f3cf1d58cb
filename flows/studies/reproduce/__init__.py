"""The paper's six experiments on simulated signals, each to a table and a plot."""
