"""Scenarios at rest: input files, the scenario file and the library."""
