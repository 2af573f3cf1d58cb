"""Score a graph against facts that the inference never saw, beside two simpler estimators."""
