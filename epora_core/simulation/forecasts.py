from epora_core.simulation.arrivals import actual_arrivals

__all__ = ["actual_arrivals"]
