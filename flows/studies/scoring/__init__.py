"""Score a graph against ground truth that the inference never saw, beside two baselines."""
