"""Bytes to tables to an instance, and the problems found on the way."""

from epora_core.intake.arrivals import ArrivalLog
from epora_core.intake.dataset import Dataset, read_dataset
from epora_core.intake.instance import build_instance
from epora_core.intake.previews import Preview, preview
from epora_core.intake.reconciliation import Reconciliation, SetAside
from epora_core.intake.templates import TEMPLATES

__all__ = [
    "TEMPLATES",
    "ArrivalLog",
    "Dataset",
    "Preview",
    "Reconciliation",
    "SetAside",
    "build_instance",
    "preview",
    "read_dataset",
]
