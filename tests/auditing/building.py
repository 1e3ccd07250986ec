"""One site in one place, so that every answer can be worked out by hand."""

import epora_core
from tests.intake.building import source

HALVES = "group,target\nA,0.5\nB,0.5\n"


def table(amount, place="Town", **counts):
    return f"location,group,{amount}\n" + "".join(f"{place},{group},{count}\n" for group, count in counts.items())


def scenario(served=None, targets=HALVES, supply=None, demand=None, **settings):
    supply = f"location,capacity\nTown,{supply}\n" if isinstance(supply, int) else supply
    served = table("served", **served) if isinstance(served, dict) else served
    demand = table("demand", **demand) if isinstance(demand, dict) else demand
    texts = {"served": served, "targets": targets, "supply": supply, "demand": demand}
    files = {role: source(text, f"{role}.csv") for role, text in texts.items() if text}
    return epora_core.Scenario(files=files).changed(**{"reach": "same"} | settings)


def audit(*files, **choices):
    return epora_core.audit(scenario(*files, **choices))
