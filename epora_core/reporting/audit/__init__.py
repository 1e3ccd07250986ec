"""The record, rendered: as sentences, tables, charts, JSON and a section of the brief."""
