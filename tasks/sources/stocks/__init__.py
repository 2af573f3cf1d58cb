"""Stocks: daily open and close prices."""
