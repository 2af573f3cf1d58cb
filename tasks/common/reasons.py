"""Reasons for dropping rows that several modules share."""

DELIVERED_TWICE = "delivered twice"

# These follow from the user's choices, not from the data's quality.
OUTSIDE_PERIOD = "outside the period"
OTHER_COMPANY = "another company"
OTHER_TICKER = "ticker not asked for"
IDENTICAL_TRIP = "identical to another trip"
QUIETER_ZONE = "not among the busiest zones"
EXCLUDED = "named in exclude_nodes"

BY_CHOICE = frozenset({OUTSIDE_PERIOD, OTHER_COMPANY, OTHER_TICKER, IDENTICAL_TRIP, QUIETER_ZONE, EXCLUDED})
