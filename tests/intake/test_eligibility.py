import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import epora_core
from tests.intake.building import as_text, build, problem, read, scenario, warned

ROOMS = {
    "supply": "location,resource,capacity\nNorth,Infant room,8\nNorth,Preschool room,60\n",
    "demand": "location,age,income,demand\nNorth,Infant,Low,40\nNorth,Infant,High,30\n"
    "North,Preschool,Low,6\nNorth,Preschool,High,6\n",
    "targets": "attribute,group,target\nincome,Low,0.6\nincome,High,0.4\n",
    "eligibility": "resource,attribute,group\nInfant room,age,Infant\nPreschool room,age,Preschool\n",
    "reach": "same",
}
VACCINES = {
    "supply": "location,resource,capacity\nTown,Pfizer,10\nTown,Moderna,10\n",
    "demand": "location,age,demand\nTown,12-17,30\nTown,18-64,30\nTown,65+,30\n",
    "targets": None,
    "targets_from": "equal",
    "reach": "same",
}


def open_to(instance, resource, attribute="age"):
    users = instance.reach[:, [instance.sites.resources.index(resource)]].nonzero()[0]
    return {instance.types.attributes[attribute][at] for at in users}


def test_infants_stay_out_of_the_preschool_room():
    plan = epora_core.solve(scenario(**ROOMS)).plan
    assert plan.by_site == pytest.approx([8, 12])
    # 20 places shared 12 to 8, where the targets ask for 60% and 40% of 82.
    assert plan.s_star == pytest.approx(20 / 82)


@pytest.mark.slow
def test_no_policy_serves_anyone_ineligible():
    result = epora_core.run(scenario(**ROOMS, runs=10))
    infants = np.array(result.instance.types.attributes["age"]) == "Infant"
    assert len(result.outcomes) >= 7
    for outcome in result.outcomes.values():
        assert 0 < outcome.means.by_type[infants].sum() <= 8 + 1e-9


def test_a_stock_goes_only_to_those_who_may_use_it():
    given = scenario(**ROOMS | {"supply": None}, shipping={"stock": {"Infant room": 8, "Preschool room": 60}})
    assert epora_core.solve(given).plan.by_type.sum() == pytest.approx(20)


@pytest.mark.parametrize("seed", range(25))
def test_s_star_agrees_with_a_plain_linear_program(seed):
    rng, values = np.random.default_rng(seed), {"age": ["young", "adult", "old"], "size": ["small", "large"]}
    towns, resources = ["East", "West"], ["Red", "Green", "Blue"]
    people = [(*key, rng.integers(1, 30)) for key in itertools.product(towns, *values.values(), "AB")]
    sites = [(town, resource, rng.integers(0, 60)) for town in towns for resource in resources]
    rules = [(r, name, label) for r in resources for name in values for label in values[name] if rng.random() < 0.3]
    rules.append(("Red", "age", "old"))

    def may_use(person, resource):
        allowed = ([label for r, name, label in rules if (r, name) == (resource, own)] for own in values)
        return all(not labels or own in labels for own, labels in zip(person[1:3], allowed, strict=True))

    edges = [(p, s) for p in people for s in sites if p[0] == s[0] and may_use(p, s[1])]
    total, targets = sum(p[-1] for p in people), {"A": 0.55, "B": 0.45}
    rows = [[*(owner in edge for edge in edges), 0] for owner in people + sites]
    rows += [[*(-(p[3] == group) for p, _ in edges), total * share] for group, share in targets.items()]
    best = linprog([0] * len(edges) + [-1], rows, [owner[-1] for owner in people + sites] + [0, 0])
    given = scenario(
        as_text([("location", "resource", "capacity"), *sites]),
        as_text([("location", "age", "size", "group", "demand"), *people]),
        as_text([("group", "target"), *targets.items()]),
        eligibility=as_text([("resource", "attribute", "group"), *rules]),
        reach="same",
    )
    assert epora_core.solve(given).s_star == pytest.approx(-best.fun, abs=1e-7)


def test_a_range_of_ages_admits_the_bands_inside_it():
    given = VACCINES | {"eligibility": "vaccine,group\nModerna,18+\nNovavax,18+\n"}
    instance, warnings = build(**given)[0], read(**given).warnings
    assert open_to(instance, "Moderna") == {"18-64", "65+"}
    assert open_to(instance, "Pfizer") == {"12-17", "18-64", "65+"}
    assert warned(warnings, "Novavax") and warned(warnings, "no row for 'Pfizer'")


def test_a_column_of_numbers_can_decide_and_those_left_out_are_named():
    instance, warnings = build(
        "location,resource,capacity\nTown,Studio,5\nTown,Family flat,5\n",
        "location,bedrooms,group,demand\nTown,1,A,9\nTown,2,A,4\nTown,3,B,7\n",
        eligibility="resource,attribute,group\nStudio,bedrooms,1\nFamily flat,bedrooms,2\n",
        reach="same",
    )
    assert open_to(instance, "Studio", "bedrooms") == {"1"}
    assert warned(warnings, "'3' aren't eligible for any supply in reach (7 expected")


@pytest.mark.parametrize(
    ("rows", "choices", "code"),
    [
        ("Moderna,age,16+", {}, "age_band_is_split"),
        ("Moderna,age,Adults", {}, "unmatched_group"),
        ("Moderna,height,Tall", {}, "no_such_attribute"),
        ("Pfizer,age,12+\nModernna,age,18+", {}, "unmatched_resource"),
        ("Pfizer,age,12+\n,age,18+", {}, "blank_resource"),
        ("Novavax,age,18+", {}, "no_resource_matches"),
        ("Moderna,age,18+", {"watch": ["age"]}, "eligibility_is_watched"),
    ],
)
def test_a_rule_that_cannot_be_applied_is_refused(rows, choices, code):
    found = problem(**VACCINES, **choices, eligibility=f"resource,attribute,group\n{rows}\n")
    assert (found.code, found.file) == (code, "eligibility.csv")
