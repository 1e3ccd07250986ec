"""Examples, edits, sweeps and the paper's experiments."""
