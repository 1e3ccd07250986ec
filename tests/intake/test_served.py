"""The people already served, and attributes that are only watched."""

import numpy as np
import pytest

from epora_core.instances import build_instance
from epora_core.intake import read_dataset
from epora_core.model.markers import is_unknown
from epora_core.problems import InputError
from tests.intake.building import (
    TARGETS,
    answered,
    assert_balanced,
    build,
    problem,
    read,
    scenario,
    shares,
    source,
    warned,
)

SERVED = "location,group,served\n27053,A,50\n27053,B,10\n27123,A,20\nUnknown,B,4\n27123,Unknown,6\nOut of state,A,9\n"
MIXED = "location,age,race,demand\n" + "".join(
    f"{place},{age},{race},{{}}\n"
    for place in (27053, 27123)
    for age in ("Old", "Young")
    for race in ("Black", "White")
)
AGES = "group,target\nOld,0.5\nYoung,0.5\n"


def with_served(served=SERVED, *files, **choices):
    given = scenario(*files, **choices)
    return given.but(files=given.files | {"served": source(served, "served.csv")})


def history(given):
    return build_instance(read_dataset(given), given.settings)[0].history


def test_people_of_unknown_place_or_group_still_count():
    assert_balanced(dataset := read_dataset(with_served()))
    before = history(with_served())
    assert (before.total, before.by_group.tolist(), before.by_place.tolist()) == (90, [70, 14], [0, 60, 26])
    assert dataset.reconciliation["served"].total_used == 90
    assert warned(dataset, "the place of 4 people")


def test_the_floor_is_a_half_with_a_record_or_a_stock_unless_it_is_set():
    def floor(given, stock=None):
        return build_instance(read_dataset(given), given.settings, stock)[0].floor

    assert [floor(scenario()), floor(with_served()), floor(scenario(), 10), floor(with_served(floor=0))] == [
        0,
        0.5,
        0.5,
        0,
    ]


def test_the_period_left_applies_after_scarcity():
    assert build(scarcity=2, period_left=0.25)[0].demand_total == pytest.approx(75)


def test_less_supply_leaves_demand_alone_and_comes_before_single_changes():
    instance, _ = build(scarcity=2, supply_factor=0.75, supply_changes=[{"location": "27123", "change": 4}])
    assert (instance.sites.capacity.tolist(), instance.demand_total) == ([75, 41], pytest.approx(300))


def test_storage_follows_its_site_through_edits():
    supply = "location,capacity,storage\n27003,1,7\n27053,100,150\n27123,50,60\n"
    changes = [{"location": "27003", "site": "New site", "change": 5}]
    assert build(supply, min_capacity=2, supply_changes=changes)[0].sites.storage.tolist() == [150, 60, np.inf]


def test_a_new_site_serves_its_own_location_under_an_edges_file():
    edges = "supply_location,demand_location\n27053,27053\n27123,27053\n"
    instance, _ = build(edges=edges, supply_changes=[{"location": "27123", "site": "New site", "change": 5}])
    assert instance.reach.toarray()[-1].tolist() == [False, False, True]


@pytest.mark.parametrize("served", ["group,served\nA,7\nB,3\n", "ward,group,served\nNorth,A,7\nSouth,B,3\n"])
def test_an_audit_needs_no_supply_demand_or_counties(served):
    given = with_served(served, None, None)
    dataset = read_dataset(given)
    assert not dataset.can_plan
    assert (dataset.record.members @ dataset.record.served).tolist() == [7, 3]
    with pytest.raises(InputError, match="no supply file"):
        build_instance(dataset, given.settings)


def test_days_are_kept_apart():
    record = read_dataset(
        with_served("location,date,group,served\n27053,2021-01-03,A,5\n27053,2021-01-02,A,2\n")
    ).record
    assert (record.day.tolist(), record.served.tolist()) == ([18629, 18630], [2, 5])


def test_the_record_finds_the_demands_attribute_under_another_header_and_spelling():
    demand = "location,race,demand\n27053,Black,10\n27053,White,10\n"
    served = "location,Race/Ethnicity,served\n27053,WHITE,3\n27053,Black or African American,2\n"
    given = with_served(served, demand=demand, targets="group,target\nBlack,0.5\nWhite,0.5\n")
    with pytest.raises(InputError) as caught:
        read_dataset(given)
    assert history(given.answered(caught.value.problems[0].question, "Black")).by_group.tolist() == [2, 3]


def test_a_record_with_no_groups_counts_in_the_total_alone():
    given = with_served("location,served\n27053,12\n")
    assert (history(given).total, history(given).by_group.tolist()) == (12, [0, 0])
    assert warned(read_dataset(given), "counts as unknown")


def test_groups_given_their_own_share_have_their_history():
    assert history(with_served(targets="group,target\nA,0.6\n", untargeted="share")).by_group.tolist() == [70, 14]


def test_a_watched_attribute_leaves_no_trace_in_what_decisions_read():
    one, other = (
        build(demand=MIXED.format(*amounts), targets=AGES, watch=["race"])[0]
        for amounts in ((10, 30, 5, 15, 0, 20, 40, 0), (40, 0, 1, 19, 10, 10, 3, 37))
    )
    for instance in (one, other):
        assert dict(instance.types.attributes) == {"age": ("Old", "Young", "Old", "Young")}
        assert instance.types.demand.tolist() == [40, 20, 20, 40]
        assert instance.groups.names == ("Old", "Young")
    assert one.watched.members.toarray().tolist() == [[0.25, 0.25, 0, 1], [0.75, 0.75, 1, 0]]
    assert one.watched.target.tolist() == pytest.approx([55 / 120, 65 / 120])


def test_watched_groups_take_the_files_targets_and_the_rest_steer_by_demand():
    demand, served = MIXED.format(*[10] * 4, *[20] * 4), "location,age,race,served\n27053,Old,Black,8\n"
    given = with_served(served, demand=demand, targets="group,target\nBlack,0.2\n", watch=["Race"])
    dataset = read_dataset(given)
    assert dict(zip(dataset.watched.names, dataset.watched.target, strict=True)) == {"Black": 0.2, "White": 0.5}
    assert shares(dataset) == {"Old": 0.5, "Young": 0.5}
    assert "share of demand, by age" in dataset.estimates["targets"]
    assert history(given).by_watched.tolist() == [8, 0]


def test_with_every_attribute_watched_everyone_is_one_group():
    dataset = read(targets=TARGETS, watch=["group"])
    assert (shares(dataset), dataset.watched.names, len(dataset.types)) == ({"Everyone": 1}, ("A", "B"), 3)
    assert problem(watch=["income"]).values == {"options": ["group"]}


def test_a_log_follows_the_types_that_watching_merges():
    log = "time,location,age,race\n0.1,27123,Young,Black\n0.2,27053,Old,White\n"
    assert read(demand=MIXED.format(*[5] * 8), targets=AGES, arrivals=log, watch=["race"]).log.type.tolist() == [3, 0]


def test_which_labels_mean_an_unknown_group():
    unknown = [
        "Unknown",
        "UNKNOWN/MISSING",
        "Race not reported",
        "Prefer not to say",
        "Declined",
        "N/A",
        "No value",
        "",
    ]
    assert all(map(is_unknown, unknown))
    assert not any(map(is_unknown, ["Other", "Not Hispanic", "Native", "Uninsured", "None", "No"]))


def test_a_second_name_for_a_race_is_asked_about_though_the_first_is_there():
    files = {
        "demand": "location,race,demand\n27053,Black,9\n27123,White,9\n",
        "served": "location,race,served\n27053,Black,2\n27123,African American,3\n27123,White,4\n",
        "targets": "group,target\nBlack,0.5\nWhite,0.5\n",
    }
    record = answered("Black", **files).record
    assert (record.members @ record.served).tolist() == [5, 4]
