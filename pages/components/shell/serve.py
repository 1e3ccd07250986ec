"""Streamlit's own command line, kept offline, with the simulator compiling as the server starts."""

import sys
import threading

from streamlit import net_util


def keep_offline() -> None:
    """Streamlit asks an outside service for that address whenever a page from another origin connects."""
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


def compile_ahead() -> None:
    """Once a process. A click that comes sooner waits only for what is left to compile."""
    if "epora_core.warm_up" not in sys.modules:
        from epora_core.warm_up import warm_up

        threading.Thread(target=warm_up, daemon=True).start()


if __name__ == "__main__":
    from streamlit.web.cli import main

    keep_offline()
    compile_ahead()
    main(prog_name="streamlit")
