"""Running a statistic over many scalars: blocks, threads, dask and progress."""

from arviz_spin.engine.running import computed as computed
from arviz_spin.engine.running import run as run
