"""The configuration of a run: its settings, files, flags and presets."""
