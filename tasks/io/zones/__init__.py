"""Zones of a city: read them, group them by proximity, and find points in them."""
