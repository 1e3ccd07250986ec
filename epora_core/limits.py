"""Sizes past which Epora refuses the work. docs/files.md lists them for users."""

UPLOAD_BYTES = 100 * 2**20
UNPACKED_BYTES = 500 * 2**20
ROWS = 1_000_000
CELLS = 20_000_000
EDGES = 10_000_000
GROUPS = 2_000
AMOUNT = 1e12
RUNS = 1_000_000
ARRIVALS_PER_RUN = 2e9
ARRIVALS_IN_ALL = 1e11
