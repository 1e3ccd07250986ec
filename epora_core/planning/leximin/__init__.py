"""Raising the worst-off first, then the next: for groups, and then within each group."""
