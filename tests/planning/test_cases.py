"""Each scenario that once stalled or gave false advice, through the command that an analyst tried.

The logs are in tests/intake/test_traffic.py, and the identical groups in tests/advice/test_verdict.py.
"""

import pytest

from epora_core import solve
from epora_core.planning.plan import paper_plan
from epora_core.reporting.plan.limits import limit_sentences, remedy_sentence
from tests.intake.following import case


@pytest.fixture
def solved(case_folder):
    def result(name):
        found = solve(case(case_folder(f"numbers/{name}")))
        instance, plan = found.instance, found.plan
        assert (plan.by_group >= found.s_star * instance.group_need * (1 - 1e-8)).all()
        assert (plan.by_site <= instance.sites.capacity * (1 + 1e-12)).all()
        assert (plan.by_type <= instance.types.demand * (1 + 1e-12)).all()
        return found

    return result


def applied(result, kind):
    """A remedy, and the s* of a fresh solve with it."""
    (remedy,) = (each for each in result.remedies if each.kind == kind)
    return remedy, solve(result.scenario.but(settings=remedy.settings)).s_star


@pytest.mark.parametrize(
    ("name", "s_star"),
    [
        ("mixed-scales", 0.67797664),
        ("stall-county-and-race", 0.4999965),
        ("stall-many-combinations", 0.1481590),
        ("stall-three-attributes", 0.1148354),
    ],
)
def test_overlapping_groups_and_mixed_scales(solved, name, s_star):
    result = solved(name)
    assert result.s_star == pytest.approx(s_star, abs=5e-8)
    assert result.remedies[0].s_star == pytest.approx(result.goal, abs=1e-3)


@pytest.mark.slow
def test_race_by_age_by_sex(solved):
    result = solved("stall-race-age-sex")
    assert result.s_star == pytest.approx(paper_plan(result.instance).s_star, abs=1e-7)
    assert result.plan.flow.sum() == pytest.approx(10_000)


def test_when_both_limits_bind_neither_remedy_is_offered_alone(solved):
    result = solved("both-limits-bind")
    assert result.s_star == pytest.approx(0.5)
    assert solve(result.scenario.changed(turnout={"Rural": 1.2})).s_star == pytest.approx(0.476, abs=5e-4)
    assert solve(result.scenario.changed(supply_factor=2)).s_star == pytest.approx(0.5)
    assert "neither outreach nor more supply" in limit_sentences(result)[1]
    assert [remedy.kind for remedy in result.remedies] == ["outreach_and_supply"]
    assert applied(result, "outreach_and_supply")[1] == pytest.approx(0.55)


def test_moves_reach_what_whole_units_can(solved):
    assert applied(solved("moves-stop-short"), "moves")[1] == pytest.approx(0.44725, abs=5e-6)


def test_a_new_site_serves_its_own_location_under_an_edges_file(solved):
    result = solved("remedy-missing")
    remedy, s_star = applied(result, "supply")
    assert remedy_sentence(result, remedy) == "Add supply for 4 people in South: s* rises to 0.219."
    assert s_star == pytest.approx(0.21875)


def test_every_unit_named_is_of_use(solved):
    result = solved("remedy-useless-units")
    remedy, s_star = applied(result, "supply")
    assert (remedy.units, s_star) == (41, pytest.approx(0.2208, abs=5e-5))
    # Moving all the idle stock does no less for s* than moving some of it.
    assert applied(result, "transfers")[1] >= applied(result, "moves")[1] - 1e-3
