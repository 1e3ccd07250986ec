"""Until advice/first_look.py uses `policies.steady_flow`."""

from epora_core.shipping.receivers import Receivers


class Region:
    def __init__(self, receivers: Receivers) -> None:
        self.instance = receivers.instance
