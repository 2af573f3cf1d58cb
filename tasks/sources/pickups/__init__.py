"""Pickups: trips or counts, by zone or by position."""
