"""Streamlit's own command line, kept from looking up this machine's public address."""

from streamlit import net_util


def keep_offline() -> None:
    """Streamlit asks an outside service for that address whenever a page from another origin connects."""
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)


if __name__ == "__main__":
    from streamlit.web.cli import main

    keep_offline()
    main(prog_name="streamlit")
