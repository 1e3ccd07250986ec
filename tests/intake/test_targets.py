import pytest

from epora_core.intake.cells.labels import closeness
from tests.intake.building import (
    TARGETS,
    answered,
    build,
    problem,
    read,
    shares,
    warned,
)

TWO_WAYS = "location,race,area,demand\n27053,White,Rural,1\n27053,Other,Other,2\n27053,White,Other,4\n"


@pytest.mark.parametrize(
    "targets",
    [
        "group,target\nB,0.25\nA,.75\n",
        "group,target\nA,75%\nB,25 %\nTotal,100%\n",
        "group,target\nA,75\nB,25\n",
        "Race,Population\nA,3000\nB,1000\n",
        "Race,Population\nA,30\nB,10\n",
        "group;target\nA;0,75\nB;0,25\n",
        "A,B\n0.75,0.25\n",
        "State,A,B\nMN,75%,25%\n",
        "County,group,population\nx,A,1000\ny,A,2000\nx,B,1000\n",
    ],
)
def test_shares_percentages_and_counts(targets):
    assert shares(read(targets=targets)) == {"A": 0.75, "B": 0.25}


def test_unclear_units_are_asked_about():
    assert shares(answered("percent", targets="group,target\nA,30\nB,10\n")) == {"A": 0.3, "B": 0.1}
    assert shares(answered("count", targets="group,target\nA,30\nB,10\n")) == {"A": 0.75, "B": 0.25}


def test_counts_are_shares_of_their_total_row():
    assert shares(read(targets="group,count\nA,500\nB,250\nTotal,1000\n")) == {"A": 0.5, "B": 0.25}


def test_targets_are_not_rescaled():
    dataset = read(targets="group,target\nA,0.5\nB,0.3\n")
    assert shares(dataset) == {"A": 0.5, "B": 0.3}
    assert warned(dataset, "sum to 0.8")


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("A,0.5\nA,0.2", "repeated_group"),
        ("A,150%", "impossible_target"),
        ("A,0\nB,0", "no_target_above_zero"),
        ("X,1", "no_target_matches"),
        (",0.5\nA,0.5", "blank_group"),
    ],
)
def test_impossible_targets(rows, code):
    assert problem(targets=f"group,target\n{rows}\n").code == code


@pytest.mark.parametrize("cell", ["-1", "*"])
def test_a_target_is_never_stood_in_for(cell):
    assert problem(targets=f"group,target\nA,{cell}\nB,1\n").values == {"cell": cell}


def test_a_near_label_is_suggested_and_can_be_refused():
    files = {
        "demand": "location,race,demand\n27053,Black or African American,1\n27053,WHITE,2\n",
        "targets": "group,target\nBlack,0.2\nWhite,0.8\n",
    }
    assert answered("Black or African American", **files).groups.members.sum() == 2
    assert answered("Black", **files).untargeted == ("Black or African American",)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Hispanic", "Latino"),
        ("White", "Non-Hispanic White"),
        ("Veterans", "Vetrans"),
        ("65+", "65 and over"),
    ],
)
def test_near_labels(a, b):
    assert closeness(a, b)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Male", "Female"),
        ("18-49", "18-44"),
        ("Hispanic", "Not Hispanic or Latino"),
        ("Insured", "Uninsured"),
        ("Group A", "Group B"),
        ("Asian", "Caucasian"),
        ("Under 65", "65+"),
        ("Urban", "Suburban"),
    ],
)
def test_labels_that_are_not_near(a, b):
    assert not closeness(a, b)


def test_a_target_with_no_demand_is_only_a_warning():
    instance, warnings = build(targets=TARGETS + "Zed,0.01\n")
    assert instance.group_demand.tolist() == [180, 70, 0]
    assert warned(warnings, "no demand for 'Zed'")


def test_overlapping_groups_and_shared_labels():
    instance, _ = build(
        demand=TWO_WAYS, targets="attribute,group,target\nRace,Other,0.1\narea,Other,0.8\nrace,White,0.9\n"
    )
    assert dict(zip(instance.groups.names, instance.group_demand, strict=True)) == {
        "area: Other": 6,
        "race: Other": 2,
        "White": 5,
    }
    assert problem(demand=TWO_WAYS, targets="group,target\nOther,1\n").code == "ambiguous_group"


def test_counts_of_two_kinds_are_divided_separately():
    demand = "location,group,demand\n27053,Black,1\n27053,White,1\n"
    dataset = read(demand=demand, targets="group,population\nBlack,500\nWhite,1500\nMale,900\nFemale,1100\n")
    assert shares(dataset) == {"Black": 0.25, "White": 0.75, "Female": 0.55, "Male": 0.45}


def test_one_target_may_cover_several_labels():
    demand = "location,group,demand\n27053,A,5\n27053,B,7\n27053,C,11\n"
    dataset = read(demand=demand, targets="group,target\nA + b,0.4\nC,0.6\n")
    assert shares(dataset) == {"A + b": 0.4, "C": 0.6}
    assert (dataset.groups.members @ dataset.types.demand).tolist() == [12, 11]
    assert problem(demand=demand, targets="group,target\nA + B,0.4\nB,0.6\n").code == "label_in_two_targets"
