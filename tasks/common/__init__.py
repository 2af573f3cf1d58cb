"""What every stage shares: errors, settings, table schemas and small helpers."""
