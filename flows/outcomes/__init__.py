"""How a run ended, and how that is made known: a record of a failure, notifications and Prefect events."""
