"""Turn paths, URLs and the names of public data sets into a list of files."""
