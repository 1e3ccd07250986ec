import numpy as np
import pytest

from epora_core.instances import build_instance
from epora_core.scenario import Settings, SupplyChange
from tests.intake.building import (
    SUPPLY,
    build,
    problem,
    read,
    shares,
    warned,
)


def test_scarcity_follows_min_capacity_and_edits_follow_scarcity():
    changes = (
        SupplyChange(location="27053", change=-500),
        SupplyChange(location="Anoka County, MN", site="Van", change=9),
    )
    settings = Settings(min_capacity=60, scarcity=5, turnout={"b": 2}, targets={"A": 0.1}, supply_changes=changes)
    instance, _ = build_instance(read(), settings)
    assert instance.group_demand.tolist() == [360, 280]
    assert instance.groups.target.tolist() == [0.1, 0.4]
    assert (instance.sites.capacity.tolist(), instance.sites.names) == ([0, 9], ("", "Van"))
    assert np.isfinite(instance.sites.lon).all()


@pytest.mark.parametrize(("reach", "edges"), [("same", 3), ("adjacent", 8), ("all", 8), ("1km", 3)])
def test_reach(reach, edges):
    assert build(reach=reach)[0].reach.nnz == edges


def test_untargeted_demand_is_always_reported():
    only_a = "group,target\nA,1\n"
    assert warned(build(targets=only_a)[1], "no target for 'B' (70 expected arrivals, 28.0%")
    instance, _ = build(targets=only_a, untargeted="share")
    assert shares(instance) == {"A": 1, "B": 0.28}


def test_gaps_in_reach_are_reported():
    _, warnings = build(SUPPLY + "27001,5\n", reach="same")
    assert warned(warnings, "Demand in 'Anoka County, MN' has no supply")
    assert warned(warnings, "Nobody can reach the supply in 'Aitkin County, MN'")


@pytest.mark.parametrize(
    ("choices", "code"),
    [
        ({"min_capacity": 101}, "no_site_large_enough"),
        ({"turnout": {"C": 1}}, "no_such_group"),
        ({"turnout": {"A": 0, "B": 0}}, "no_turnout"),
        ({"supply_changes": (SupplyChange(location="Mars", change=1),)}, "no_such_location"),
        ({"demand": "location,group,demand\n27053,A,0\n"}, "no_demand"),
        ({"supply": "location,capacity\n27053,0\n", "scarcity": 2}, "no_supply"),
    ],
)
def test_settings_that_leave_nothing_to_solve(choices, code):
    assert problem(**choices).code == code
