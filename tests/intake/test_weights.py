"""Weights on targets, and names for bands."""

import pytest

import epora_core
from tests.auditing.building import audit
from tests.intake.building import build, problem, read, scenario, shares

INDEX = {"places": "fips,svi\n27003,0.2\n27053,0.9\n27123,0.6\n", "bands": {"svi": "0.5"}}
NAMES = {"band_names": {"SVI": "Lower, Higher"}}


def test_a_weight_moves_only_its_own_attribute_and_keeps_its_sum():
    demand = "location,race,age,demand\n27053,A,Old,9\n27053,B,Young,9\n"
    instance, _ = build(demand=demand, targets="group,target\nA,0.6\nB,0.3\nOld,0.2\nYoung,0.8\n", weights={"b": 2})
    assert shares(instance) == pytest.approx({"A": 0.45, "B": 0.45, "Old": 0.2, "Young": 0.8})


def test_the_plan_and_the_audit_both_follow_a_weight():
    result = audit({"A": 50, "B": 50}, supply=100, demand={"A": 200, "B": 200}, floor=0, weights={"B": 1.5})
    assert result.audit.standing.gap == pytest.approx([-10, 10])
    assert result.plan.by_group == pytest.approx([30, 70])


def test_a_weight_needs_a_targeted_group():
    assert problem(weights={"C": 2}).code == "no_such_group"


@pytest.mark.parametrize("labels", [("Lower", "Higher"), ("Band 1", "Band 2"), ("0-0.5", "0.5-1")])
def test_named_bands_say_what_they_mean_and_take_their_targets(labels):
    dataset = read(targets="group,target\n{},0.3\n{},0.7\n".format(*labels), **INDEX, **NAMES)
    assert shares(dataset) == {"Lower": 0.3, "Higher": 0.7}
    assert sorted(dataset.meanings.values()) == ["svi over 0.5", "svi up to 0.5"]
    assert dict(zip(dataset.groups.target, dataset.groups.members @ dataset.types.demand, strict=True)) == {
        0.3: 40,
        0.7: 210,
    }


def test_a_weight_may_name_a_named_band():
    given = scenario(
        demand="location,demand\n27003,50\n27053,50\n", targets=None, targets_from="demand", **INDEX, **NAMES
    )
    assert shares(epora_core.solve(given.changed(weights={"Higher": 3})).instance) == {"Higher": 0.75, "Lower": 0.25}


@pytest.mark.parametrize(
    ("names", "code"),
    [
        ({"svi": "Low,Mid,High"}, "bad_band_names"),
        ({"svi": "Low,low"}, "bad_band_names"),
        ({"x": "A,B"}, "names_without_bands"),
    ],
)
def test_names_must_fit_the_bands(names, code):
    assert problem(targets=None, targets_from="equal", **INDEX, band_names=names).code == code
