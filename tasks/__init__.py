"""The stages of the pipeline, and the plain Python below them."""
