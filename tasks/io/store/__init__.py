"""The output folder: cached stage results and published runs."""
