"""Streamlit's own command line, kept offline, with the simulator compiling as the server starts."""

import threading

from streamlit import net_util


def keep_offline() -> None:
    """Streamlit asks an outside service for that address whenever a page from another origin connects."""
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


def compile_ahead() -> None:
    """Once a process. A click that comes sooner waits only for what is left to compile."""
    from epora_core import warm_up

    # The mark is on that module because this one also runs as a script, and so may be loaded twice.
    thread = threading.Thread(target=warm_up.warm_up, daemon=True)
    if vars(warm_up).setdefault("_thread", thread) is thread:
        thread.start()


if __name__ == "__main__":
    from streamlit.web.cli import main

    keep_offline()
    compile_ahead()
    main(prog_name="streamlit")
