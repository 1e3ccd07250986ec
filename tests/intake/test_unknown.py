"""Markers for unknown groups, and race and ethnicity as two questions."""

import pytest

import epora_core
from epora_core.intake.cells.labels import is_not_hispanic, usual_attribute
from epora_core.model.markers import is_unknown
from epora_core.reporting.audit import sentences
from epora_core.reporting.audit.blocks import blocks
from tests.auditing.building import audit
from tests.intake.building import build, demands, problem, read, shares, source, warned

# Half of the Census's adults of each group in Bexar and Travis Counties.
TWO_QUESTIONS = """location,race,ethnicity,served
48029,American Indian,Not Hispanic,1899
48029,Asian,Not Hispanic,27489
48029,Black,Not Hispanic,57620
48029,White,Not Hispanic,227800
48029,Other,Not Hispanic,14364
48453,American Indian,Not Hispanic,1183
48453,Asian,Not Hispanic,41142
48453,Black,Not Hispanic,38620
48453,White,Not Hispanic,263413
48453,Other,Not Hispanic,13007
48029,White,Hispanic,427021
48453,White,Hispanic,100000
48453,Unknown,Hispanic,50879
"""
ONE_QUESTION = "location,race,served\n48029,White,300\n48029,Hispanic,300\n48029,Other,200\n48453,Unknown,90\n"
MARKERS = "NA|N/A|#N/A|-99|-999|?|--|Refused|Refuse to Answer|Client doesn’t know|Data not collected|Prefer not to say"


def test_markers_are_told_from_answers():
    assert all(map(is_unknown, MARKERS.split("|")))
    assert not any(map(is_unknown, ["Other", "None", "X", "No", "Not Hispanic", "Uninsured", "99", "Refugee", "+"]))


@pytest.mark.parametrize("estimate", ["equal", "demand"])
@pytest.mark.parametrize("marker", ["", "Client doesn't know", "-99"])
def test_a_marker_gets_no_target(marker, estimate):
    served = f"location,race,served\nTown,White,75\nTown,Black,60\nTown,{marker},7\nTown,Refused,5\n"
    standing = audit(served, None, targets_from=estimate).audit.standing
    assert (standing.groups.names, standing.total, standing.unknown[0]) == (("Black", "White"), 147, 12)
    assert standing.gap[0] == pytest.approx(7.5 if estimate == "equal" else 0)


def test_a_plan_gives_unknown_people_a_share_only_when_told_to():
    given = {"demand": "location,race,demand\n27053,A,60\n27053,NA,40\n", "targets": None, "targets_from": "demand"}
    instance, warnings = build(**given)
    assert shares(instance) == {"A": 1} and warned(warnings, "--untargeted share")
    assert shares(build(**given, untargeted="share")[0]) == {"A": 0.6, "NA": 0.4}


def test_a_blank_group_that_adds_up_the_others_is_not_counted_again():
    try:
        assert sum(demands(read(demand="location,group,demand\n27053,A,60\n27053,B,40\n27053,,100\n")).values()) == 100
    except epora_core.InputError as error:
        assert error.problems[0].row == 4


@pytest.mark.parametrize("watch", [[], ["race"], ["ethnicity"]])
def test_race_and_ethnicity_make_the_census_groups(watch):
    standing = audit(TWO_QUESTIONS, None, targets_from="census", watch=watch).audit.parts[0].standing
    assert standing.served[standing.groups.names.index("Hispanic")] == 577_900
    assert len(standing.groups) == 6 and standing.rsr == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("targets", "served"),
    [
        ("White,0.5\nBlack,0.2\nHispanic,0.3", {"White": 50, "Black": 20, "Hispanic": 30}),
        ("White,0.7\nBlack,0.3\nHispanic,0.3", {"White": 70, "Black": 30, "Hispanic": 30}),
    ],
)
def test_a_targets_file_says_whether_they_are_one_breakdown(targets, served):
    rows = "race,ethnicity,served\nWhite,Not Hispanic,50\nBlack,Not Hispanic,20\nWhite,Hispanic,20\nBlack,Hispanic,10\n"
    standing = audit(rows, f"group,target\n{targets}\n").audit.standing
    assert dict(zip(standing.groups.names, standing.served, strict=True)) == served


def test_a_record_of_two_questions_joins_a_demand_of_one():
    result = audit(
        "location,race,Hispanic origin,served\nTown,White,No,5\nTown,White,Yes,3\n",
        "group,target\nWhite,0.5\nLatino,0.5\n",
        supply=10,
        demand={"White": 10, "Latino": 10},
    )
    assert dict(zip(result.instance.groups.names, result.instance.group_before, strict=True)) == {
        "Latino": 3,
        "White": 5,
    }


def test_a_watched_group_gets_the_figures_of_a_targeted_one():
    targeted, watched = (audit(ONE_QUESTION, None, targets_from="census", watch=watch) for watch in ([], ["race"]))
    assert watched.to_dict()["watched"] == targeted.to_dict()["groups"]
    assert sentences.summary(watched) == sentences.summary(targeted)
    for at in range(3):
        assert watched.audit.watching.place_gaps(at).gap == pytest.approx(targeted.audit.place_gaps(at).gap)


def test_a_swollen_other_is_doubted_and_a_named_group_is_a_finding():
    result = audit(ONE_QUESTION, None, targets_from="census")
    (doubt,) = result.dataset.doubts
    assert "'Other' is 25.0%" in doubt and doubt in sentences.summary(result)[0] and doubt in result.warnings
    assert not audit(ONE_QUESTION.replace("Other", "Asian"), None, targets_from="census").dataset.doubts


def test_targets_that_cannot_all_be_met_are_doubted():
    (doubt,) = read(targets="group,target\nA,0.7\nB,0.6\n").doubts
    assert "130%" in doubt and not read().doubts


def test_one_percentage_among_shares_gets_its_own_remedy():
    assert "write 0.2." in problem(targets="group,target\nA,0.8\nB,20\n").remedy


def test_a_label_of_two_attributes_goes_with_the_targets_header():
    served = "ethnicity,gender,served\nAsian,Female,75\nWhite,Male,175\nVarious,Various,6\n"
    standing = audit(served, "ethnicity,population\nAsian,900\nWhite,1800\nVarious,50\n").audit.standing
    assert (standing.total, set(standing.groups.attributes)) == (256, {"ethnicity"})


@pytest.mark.parametrize(
    ("amount", "is_warned"), [("vaccinated", True), ("population - vaccinated", False), ("not vaccinated", False)]
)
def test_people_served_are_a_doubtful_demand(amount, is_warned):
    text = "location,group,population,vaccinated,not vaccinated\n27053,A,9,4,5\n27053,B,8,2,6\n"
    assert warned(read(demand=source(text, columns={"demand": amount})), "already served") == is_warned


def test_the_federal_labels_are_known():
    races = "Asian or Asian American|Black, African American, or African|Hispanic/Latina/e/o|Hispanic/Latin(o)(a)(x)"
    races += "|Middle Eastern or North African|Multi-Racial|Two or More Races|Filipino|White, non-Hispanic"
    assert set(map(usual_attribute, races.split("|"))) == {"race"}
    assert set(map(usual_attribute, ["Woman", "Man", "Transgender", "Non-binary"])) == {"sex"}
    assert set(map(usual_attribute, ["Under 18", "18 to 24", "Over 24", "65 years and over"])) == {"age"}
    assert is_not_hispanic("Non-Hispanic/Non-Latin(o)(a)(x)") and not usual_attribute("White Plains")


def test_watched_groups_are_reported_beside_targeted_ones():
    served = "location,date,age,race,served\nTown,2021-03-01,Old,A,60\n"
    served += "Town,2021-03-02,Young,B,30\nTown,2021-03-02,Old,C,10\n"
    result = audit(served, "group,target\nOld,0.7\nYoung,0.3\nA,0.4\nB,0.3\nC,0.3\n", watch=["race"])
    targeted, watched = sentences.summary(result)
    assert "no group is short" in targeted and "The C group is 20 people short" in watched
    assert result.to_dict()["record"]["watched_behind"] == ["C"]
    assert sum(block.kind == "table" for block in blocks(result, figures=False)) == 2
    for name in "record_locations", "record_trend":
        assert set(epora_core.table(result, name)["group"]) == {"Old", "Young", "A", "B", "C"}
