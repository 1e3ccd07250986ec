"""Widgets that change a scenario's settings."""
