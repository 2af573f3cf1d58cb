"""Run a read-only query against PostgreSQL, DuckDB or SQLite, and keep its result as Parquet."""
