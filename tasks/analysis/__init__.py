"""The path that all sources share, from windows to an assessed graph."""
