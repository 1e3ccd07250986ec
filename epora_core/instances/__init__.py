"""From a dataset and the settings, what-ifs included, to an instance."""

from epora_core.instances.build import build_instance

__all__ = ["build_instance"]
