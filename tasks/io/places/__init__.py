"""What nodes are called, which known groups they belong to, and what lies around them on a map."""
