"""A typed object for each way to estimate a graph, and the one place that chooses among them."""
