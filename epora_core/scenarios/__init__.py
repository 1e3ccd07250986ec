"""Examples, the scenario file, the library, sweeps and the paper's experiments."""
