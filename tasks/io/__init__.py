"""Everything that touches files and servers: downloads, tables, zones and the output folder."""
