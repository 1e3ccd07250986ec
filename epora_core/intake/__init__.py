"""Bytes to a dataset, and the problems found on the way."""

from epora_core.intake.dataset import read_dataset
from epora_core.intake.previews import Preview, preview
from epora_core.intake.tables import TEMPLATES

__all__ = ["TEMPLATES", "Preview", "preview", "read_dataset"]
