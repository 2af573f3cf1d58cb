"""Step one: identify the filter H."""
