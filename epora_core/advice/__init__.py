"""Findings as data: what the numbers support, decided once. `reporting/wording` puts them into words."""
