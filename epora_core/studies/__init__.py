"""Examples, sweeps and the paper's experiments."""
