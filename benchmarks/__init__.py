"""Speed, memory and equity, each beside a baseline from the same run. docs/performance.md has the results."""
