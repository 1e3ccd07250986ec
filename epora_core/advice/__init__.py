"""Findings as data: what the numbers support, decided once. `reporting/findings` puts them into words."""
