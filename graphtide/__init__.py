"""The Python interface of graphtide."""
