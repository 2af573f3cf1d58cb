"""Sizes past which input is refused. Each lies well above what real exports reach."""

# A row of 3,000 tickers with six prices each takes about 350 kB.
MAX_LINE_LENGTH = 1_000_000
MAX_COLUMNS = 20_000
# A year of New York's busiest trip records is about 45 GB as text.
MAX_UNPACKED_BYTES = 64 * 2**30
# Real tables compress about 5 to 50 times. Small files are exempt, since they cannot fill a disk.
MAX_PACKING_RATIO = 500
SMALL_UNPACKED_BYTES = 64 * 2**20
# A JSON document is parsed whole, which takes about ten times its size in memory.
MAX_JSON_BYTES = 256 * 2**20
MAX_MEMBERS = 20_000
MAX_NESTING = 3
# Later stages hold dense matrices of this size, and take time that grows with its cube.
MAX_NODES = 2_000
# Before grouping. A large bicycle scheme has about 2,500 stations.
MAX_PLACES = 100_000
MAX_PICKUP_YEARS = 30
# Bins times nodes: twenty years of hours for 265 zones fit.
MAX_COUNTS = 50_000_000
