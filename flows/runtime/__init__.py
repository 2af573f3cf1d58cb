"""What runs the stages (this process, Prefect or Dask), and how a run reports on itself."""
