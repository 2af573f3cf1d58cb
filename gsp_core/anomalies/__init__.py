"""Find the nodes that no longer behave as their neighbours predict, and say since when."""
