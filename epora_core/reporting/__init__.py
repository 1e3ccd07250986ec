"""Sentences, tables, charts, maps and documents. Pages and reports draw the same ones."""
