"""`python -m benchmarks [SECTION ...]` prints Markdown tables. With no section, it runs them all."""

import os
import platform
import sys
from importlib import import_module

from benchmarks.measuring import print_table

SECTIONS = "solving", "simulating", "scaling", "equity", "allowances", "shipping", "forecast", "programme", "dashboard"

if unknown := set(sys.argv[1:]) - set(SECTIONS):
    sys.exit(f"There is no section {', '.join(unknown)}. Choose from {', '.join(SECTIONS)}.")
print(f"{platform.platform()}, Python {platform.python_version()}, {os.cpu_count()} cores")
for section in sys.argv[1:] or SECTIONS:
    for title, rows in import_module(f"benchmarks.{section}").measure():
        print_table(title, rows)
