"""The stages of the pipeline, one module each, and the plain Python below them."""
