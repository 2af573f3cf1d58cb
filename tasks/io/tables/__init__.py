"""One way of reading tables for every source: containers, encodings, dialects, numbers and times."""
