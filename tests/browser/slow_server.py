"""The dashboard as on a slow machine with cold caches: every job outlasts the wait before its progress bar."""

import runpy
import time

from epora_core import pipeline
from pages.components.shell import jobs

usual = jobs._carry_out


def slowly(*arguments):
    time.sleep(0.6)
    usual(*arguments)


if __name__ == "__main__":
    jobs._carry_out = slowly
    pipeline._plans._entries = 1
    runpy.run_module("pages.components.shell.serve", run_name="__main__")
