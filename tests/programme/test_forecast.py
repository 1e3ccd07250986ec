"""The forecast, against hidden demand that the tests draw."""

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.sparse import csr_array, eye_array
from scipy.stats import norm, poisson

from epora_core.programme.forecast import Turnout, learn
from epora_core.programme.turnout_model import _poisson, _probit


def counted(served, sold_out=False, turned_away=np.nan, queue=None, types=None, of=None, exposure=1.0):
    """One count for each of `types`, out of `of` types. By default each count is its own queue."""
    served = np.asarray(served, float)
    covers = csr_array(eye_array(of or len(served)))[np.arange(len(served)) if types is None else types]
    queue = np.arange(len(served)) if queue is None else np.asarray(queue)
    by_queue = (np.broadcast_to(each, len(set(queue))) for each in (turned_away, sold_out, exposure))
    return Turnout(covers, served, queue, *by_queue)


def by_place(prior, rounds, **options):
    prior = np.asarray(prior, float)
    return learn(prior, np.arange(len(prior)), np.zeros(len(prior), int), rounds, **options)


def test_with_no_counts_it_is_the_demand_file():
    nothing = counted([], types=np.empty(0, int), of=3, queue=np.empty(0, int))
    for rounds in [], [nothing, nothing]:
        forecast = by_place([40, 0, 7], rounds)
        assert forecast.demand == pytest.approx([40, 0, 7])
        assert forecast.low[0] < 25 and forecast.high[0] > 65


def test_selling_out_is_a_lower_bound_unless_those_turned_away_are_counted():
    prior = [1000] * 10

    def first_place(**report):
        return by_place(prior, [counted([300] + [1000] * 9, **report)] * 4).demand[0]

    sold_out = np.arange(10) == 0
    assert first_place() == pytest.approx(300, rel=0.05)
    assert first_place(sold_out=sold_out) == pytest.approx(1000, rel=0.1)
    assert first_place(sold_out=sold_out, turned_away=np.where(sold_out, 1700, 0)) == pytest.approx(2000, rel=0.05)


def test_selling_out_far_above_the_forecast_lifts_it_past_the_count():
    assert (by_place([100] * 5, [counted([900] * 5, True)]).demand > 900).all()


def test_a_place_that_was_sent_nothing_follows_the_rest():
    others = counted([500] * 9, types=np.arange(9), of=10)
    empty_shelf = counted([500] * 9 + [0], np.arange(10) == 9)
    for each in others, empty_shelf:
        forecast = by_place([1000] * 10, [each] * 8)
        assert forecast.demand[9] == pytest.approx(500, rel=0.1)
        assert forecast.low[9] < forecast.low[0]


def test_a_right_forecast_stays_in_range_however_often_every_site_sells_out():
    prior = np.geomspace(500, 10_000, 60)
    forecast = by_place(prior, [counted(np.round(prior / 2), True)] * 16)
    assert ((forecast.low < prior) & (prior < forecast.demand) & (forecast.demand < 1.6 * prior)).all()


def test_one_places_collapse_is_followed_and_does_not_send_another_sky_high():
    rounds = [counted([100, 100], True)] + [counted([2, 100], [False, True])] * 3
    for count in 2, 3, 4:
        forecast = by_place([200, 200], rounds[:count])
        assert forecast.demand[0] < 25 and 100 < forecast.demand[1] < 600


def test_a_small_place_is_pulled_towards_the_rest_more_than_a_large_one():
    prior = np.array([2, 2000] + [200] * 10)
    factor = by_place(prior, [counted(prior * np.array([2, 2] + [1] * 10))]).demand / prior
    assert 1 < factor[0] < 1.4 and factor[1] == pytest.approx(2, rel=0.05)


def test_the_mix_in_a_queue_that_sold_out_shows_a_group_that_comes_less():
    place, cohort = np.repeat(np.arange(20), 2), np.tile([0, 1], 20)
    week = counted(np.tile([75, 25], 20), True, queue=place)
    demand = learn(np.full(40, 100.0), place, cohort, [week] * 3).demand
    assert demand[0::2] / demand[1::2] == pytest.approx(3, rel=0.03)


def test_it_follows_a_change_and_a_demand_file_on_another_scale():
    rounds = [counted([100, 100, 100, 100])] * 6 + [counted([400, 100, 100, 100])] * 2
    assert by_place([1e5] * 4, rounds).demand == pytest.approx([400, 100, 100, 100], rel=0.1)


def test_a_count_from_half_of_the_sites_is_not_half_the_demand():
    assert by_place([800] * 3, [counted([500] * 3, exposure=0.5)] * 3).demand == pytest.approx(1000, rel=0.03)


def test_people_who_came_where_none_were_expected_are_expected_again():
    assert by_place([0, 0, 50], [counted([30, 0, 50])] * 3).demand == pytest.approx([30, 0, 50], rel=0.1)


def test_those_served_once_leave_the_demand():
    rounds = [counted([200] * 4, True, 800), counted([200] * 4, True, 600)]
    assert by_place([1000] * 4, rounds, once=True).demand == pytest.approx(600, rel=0.02)
    assert by_place([1000] * 4, rounds).demand.min() > 750


@pytest.mark.parametrize("share_stocked", [0.5, 3])
def test_the_ranges_hold_the_truth_about_nine_times_in_ten(share_stocked):
    held = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        prior = rng.lognormal(4, 1.5, 80)
        true, stock = prior * rng.lognormal(0, 0.6, 80), np.ceil(share_stocked * prior)
        rounds = [counted(np.minimum(came, stock), came >= stock) for came in rng.poisson(true, (4, 80))]
        forecast = by_place(prior, rounds)
        held.append((forecast.low <= true) & (true <= forecast.high))
    assert 0.8 < np.mean(held) < 0.97


@pytest.mark.parametrize("count", [0, 3, 200])
def test_a_counts_message_against_numerical_integration(count):
    logs, mean, variance, step = np.linspace(-6, 9, 30_001), np.log(count + 2), 0.2, 0.01

    def derivatives(likelihood):
        below, at, above = (
            np.log(trapezoid(likelihood * norm.pdf(logs, mean + shift, variance**0.5), logs))
            for shift in (-step, 0, step)
        )
        return pytest.approx([(above - below) / (2 * step), (2 * at - above - below) / step**2], rel=0.03, abs=0.005)

    assert list(_poisson(mean, variance, count)) == derivatives(poisson.pmf(count, np.exp(logs)))
    assert list(_probit(mean - 1, variance + 0.09)) == derivatives(norm.cdf(logs, 1, 0.3))
