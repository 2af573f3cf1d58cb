"""Rules that find damage in the data of any source. `review` applies them in order."""
