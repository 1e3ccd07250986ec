"""Filling a scenario's tables."""
