"""Who has been served so far: against the targets, against the plan, and what it would take to catch up."""

from epora_core.auditing.audit import Audit, audit_of
from epora_core.auditing.catch_up import CatchUp, catch_up
from epora_core.auditing.planned import AgainstPlan, against_plan

__all__ = ["AgainstPlan", "Audit", "CatchUp", "against_plan", "audit_of", "catch_up"]
