"""A programme in tables, words, a chart and JSON. The terminal and the page show the same blocks."""
