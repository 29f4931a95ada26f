"""How large a file may be. Each limit is checked before the memory is taken."""

TEXT_BYTES = 4 * 2**30
LINES = 20_000_000
LINE_LENGTH = 50_000_000
COLUMNS = 1_000_000
CELLS = 500_000_000

# What `read_draws` may load. The command streams netCDF and zarr, so only the next two bind it.
LOADED_BYTES = 16 * 2**30
SCALARS = 10_000_000
DRAWS = 100_000_000
