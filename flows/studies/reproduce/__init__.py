"""The paper's six experiments on simulated signals. Each gives a table and a plot."""
