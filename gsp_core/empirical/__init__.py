"""Estimation from measured signals, which are few, noisy and follow the model only in part.

These modules serve the pipeline. They are not part of gsp_core's frozen interface.
"""
