"""The plan and the policies, rendered: as sentences, tables and charts."""
