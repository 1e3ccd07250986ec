"""Bytes to a dataset, and the problems found on the way."""

from epora_core.intake.dataset import missing_roles, read_dataset
from epora_core.intake.outline import Outline, read_outline
from epora_core.intake.previews import Preview, preview
from epora_core.schema import TABLES

TEMPLATES = {role: table.template.encode() for role, table in TABLES.items() if table.template}

__all__ = ["TEMPLATES", "Outline", "Preview", "missing_roles", "preview", "read_dataset", "read_outline"]
