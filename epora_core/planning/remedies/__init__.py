"""The least change of supply or turnout that raises s*."""
