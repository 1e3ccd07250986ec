"""Files as agencies published them, against the readings worked out beside them."""

import json

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array, hstack, vstack

from epora_core.intake import preview
from epora_core.scenario import Source
from tests.intake.building import aside, build, capacities, problem, problems, read, scenario, warned

TEXAS = "tx_dshs_vaccine_by_county_2022-03-17.xlsx"
ONE_DOSE = "People Vaccinated with at least One Dose"
EVERYONE = "group,target\nEveryone,1\n"


@pytest.fixture
def published(shared_data):
    return lambda name, **choices: Source.from_path(shared_data / "published" / name, **choices)


@pytest.fixture
def texas(published):
    return (
        published(TEXAS, sheet="By County", columns={"capacity": "Total Doses Allocated"}),
        published(TEXAS, sheet="By County, Race", columns={"demand": ONE_DOSE}),
        published("tx_targets.csv"),
    )


def s_star(instance):
    """The paper's LP, written out here so that the check rests on intake alone."""
    edges = np.arange(instance.reach.nnz)
    by_site, by_type = (
        csr_array((np.ones(len(edges)), (index, edges)), (size, len(edges)))
        for index, size in (
            (instance.edge_site, len(instance.sites)),
            (instance.edge_type, len(instance.types)),
        )
    )
    flows = vstack([by_site, by_type, -instance.groups.members @ by_type])
    need = np.r_[np.zeros(len(instance.sites) + len(instance.types)), instance.groups.target]
    bounds = np.r_[instance.sites.capacity, instance.types.demand, np.zeros(len(instance.groups))]
    return -linprog(np.r_[np.zeros(len(edges)), -1], hstack([flows, need[:, None]]), bounds / instance.demand_total).fun


def test_texas(texas):
    dataset = read(*texas)
    assert len(dataset.places) == len(dataset.sites) == 254
    assert dataset.sites.capacity.sum() == 21_283_510
    assert dataset.types.demand.sum() == 19_970_119
    assert aside(dataset, "supply") == {
        "total": 27_513_735,
        "federal programme": 6_230_225,
        "unknown place": 0,
    }
    assert aside(dataset, "demand") == {"total": 20_546_940, "unknown place": 576_821}
    assert warned(dataset, "6,230,225")
    assert dataset.untargeted == ("Other", "Unknown")
    json.dumps([account.to_dict() for account in dataset.reconciliation.values()], allow_nan=False)


@pytest.mark.parametrize(("reach", "expected"), [("adjacent", 0.642705), ("same", 0.642650)])
def test_texas_best_equity(texas, reach, expected):
    instance, _ = build(*texas, reach=reach)
    assert instance.places.kind == "counties"
    assert s_star(instance) == pytest.approx(expected, abs=1e-6)


def test_texas_asks_for_sheets_then_columns(published):
    sheets = problems(published(TEXAS), published(TEXAS), published("tx_targets.csv"))
    assert [found.question.options[0] for found in sheets] == ["By County", "By County, Race"]
    files = published(TEXAS, sheet="By County"), published(TEXAS, sheet="By County, Race")
    columns = problems(*files, published("tx_targets.csv"))
    assert [found.question.options[0] for found in columns] == ["Total Doses Allocated", ONE_DOSE]
    assert preview("demand", scenario(*files)).attributes == ("Race/Ethnicity",)


def test_texas_age_bands_that_became_dates(published, texas):
    demand = published(TEXAS, sheet="By County, Age", columns={"demand": ONE_DOSE})
    dataset = read(texas[0], demand, "group,target\n5-11,0.2\n12-15,0.1\n16-49,0.7\n")
    assert dataset.types.demand.sum() == 19_970_119
    assert (dataset.groups.members.sum(axis=1) > 250).all()


@pytest.mark.parametrize("location", [{}, {"location": "county"}])
def test_indiana(published, location):
    name = "in_county_vaccination_demographics_2021-05-02.xlsx"
    demand = published(name, sheet="Race", columns={"demand": "fully_vaccinated", **location})
    dataset = read("location,capacity\n18097,10\n", demand, "group,target\nWhite,0.9\nAsian,0.1\n")
    assert len(dataset.places) == 92
    assert {"18033", "18091"} <= set(dataset.places.keys)
    assert dataset.types.demand.sum() == 1_892_183
    assert sum(dataset.reconciliation["demand"].suppressed.values()) == 14
    assert set(aside(dataset, "demand")) == {"unknown place", "out of state"}
    assert list(dataset.types.attributes) == ["race"]


def test_minnesota_counts(published):
    name = "mn_mdh_people_vaccinated_by_county_2022.csv"
    assert len(problem(published(name)).question.options) == 2
    dataset = read(published(name, columns={"capacity": "People with completed vaccine series"}))
    assert len(capacities(dataset)) == 87
    assert dataset.sites.capacity.sum() == 3_615_776
    assert aside(dataset, "supply") == {"unknown place": 1149}


@pytest.mark.slow
def test_social_vulnerability_index(published):
    expected = {"AFAM": 354_540, "HISP": 307_675, "ASIAN": 273_100, "AIAN": 48_409}
    demand = published("us_cdc_svi2020_county_part1.csv")
    targets = "group,target\n" + "".join(f"E_{name},0.25\n" for name in expected)
    chosen = demand.but(columns={f"group:E_{name}": f"E_{name}" for name in expected})
    for file in (demand, chosen):
        instance, _ = build(demand=file, targets=targets, state="MN")
        assert len(instance.places) == 87
        assert dict(zip(instance.groups.names, instance.group_demand, strict=True)) == {
            f"E_{k}": v for k, v in expected.items()
        }
    asked = problems(demand=demand, targets="group,target\nBlack,0.5\nAsian,0.5\n", state="MN")
    assert [found.question.options for found in asked] == [("AFAM", "Black")]


def test_food_bank_points(published):
    sites = published("ny_fbst_mobile_pantry_sites_2019.csv")
    supply = sites.but(columns={"capacity": "Average Demand per Visit"})
    instance, _ = build(supply, sites, EVERYONE, reach="20km")
    assert instance.places.kind == "points"
    assert len(instance.types) == len(instance.sites) == 70
    assert instance.demand_total == pytest.approx(9900, abs=0.5)
    assert (instance.reach.diagonal()).all()
    assert "aren't US counties" in problem(supply, sites, EVERYONE).message


@pytest.mark.parametrize("edges", [None, "us_census_county_adjacency.txt"])
def test_minnesota_experiment(shared_data, published, edges):
    files = [Source.from_path(shared_data / "minnesota" / f"{role}.csv") for role in ("supply", "demand", "targets")]
    instance, warnings = build(*files, edges and published(edges), scarcity=2)
    assert (len(instance.sites), len(instance.types), instance.reach.nnz) == (261, 435, 531 * 15)
    assert instance.supply_total == 10_019
    assert s_star(instance) == pytest.approx(0.50005, abs=1e-5)
    assert not warnings
