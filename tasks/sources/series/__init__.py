"""Series: any table of time series, with a column for each node or a row for each reading."""
