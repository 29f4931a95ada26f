"""Running a statistic over many scalars: blocks, threads, dask and progress."""
