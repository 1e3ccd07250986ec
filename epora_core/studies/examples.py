"""Scenarios built from the bundled Census population, for starting with no files."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epora_core import limits
from epora_core.drafts.census_drafts import adults_by_group, as_csv, turnout_sentence
from epora_core.geography.counties import adults, counties
from epora_core.geography.states import FIPS_OF_STATE, STATES, find_state
from epora_core.model import Floats, Ints, apportion
from epora_core.problems import bad_input
from epora_core.scenario import Reading, Scenario, Settings, Shipping, Simulation, Source
from epora_core.schema import Role

EXAMPLES = {
    "minnesota": "The paper's experiment, reconstructed: three vaccines and five groups in 87 counties.",
    "age-rural": "Synthetic: overlapping age and rural groups in Iowa's 99 counties.",
    "by-place": "Synthetic: where to ship in North Carolina, steered by county size and watching race.",
    "national": "Synthetic: every US county, 100 million arrivals and 50 million places.",
}

# The paper's five groups, their targets, and each minority's share of arrivals over its target.
_TARGETS = {
    "American Indian": 0.0102,
    "Asian/Pacific Islander": 0.0498,
    "Black/African American": 0.06,
    "Hispanic": 0.0478,
    "White": 0.8321,
}
_KAPPA = np.array([0.72, 0.93, 0.60, 0.586])
_PRODUCTS = {"Pfizer": 0.55, "Moderna": 0.40, "Johnson & Johnson": 0.05}


def example(name: str) -> Scenario:
    builders = {"minnesota": _minnesota, "age-rural": _age_rural, "by-place": _by_place, "national": _national}
    if (builder := builders.get(name.strip().lower())) is None:
        raise bad_input("unknown_example", f"There is no example '{name}'.", f"Choose one of {', '.join(EXAMPLES)}.")
    return builder()


def state_groups(state: str) -> dict[str, int]:
    """Each group's adults in the 2020 Census."""
    return adults_by_group(_population(state, [])[0])


def from_census(state: str, supply: int, turnout: dict[str, float]) -> Scenario:
    """`turnout` is the share of each group's adults who come. Targets are shares of the state's adults."""
    totals = state_groups(state)
    if turnout.keys() != totals.keys() or not all(0 <= share <= 1 for share in turnout.values()):
        message = f"Each of these groups needs a turnout from 0 to 1: {', '.join(totals)}."
        raise bad_input("bad_turnout", message, "Give the share of each one's adults who come.")
    if not 1 <= supply <= limits.AMOUNT:
        raise bad_input("bad_supply", f"The supply can't be {supply}.", "Give the number of people it can serve.")
    codes, people = _population(state, list(totals))
    names = [counties()[code].title for code in codes]
    capacity = _apportion(people.sum(axis=1), int(supply))
    demand = np.round(people * [turnout[group] for group in totals], 6)
    targets = [(group, round(count / people.sum(), 8)) for group, count in totals.items() if count]
    state_name = STATES[counties()[codes[0]].state]
    rows = zip(names, capacity.tolist(), strict=True)
    files = _files(("location", "capacity"), rows, _long(names, list(totals), demand), targets)
    how: dict[Role, str] = {
        "supply": f"Supply is an estimate: a total of {supply:,}, shared among the counties by their adults.",
        "demand": turnout_sentence(state_name, {group: 100 * turnout[group] for group in totals}),
        "targets": f"Targets are estimates: each group's share of the adults of {state_name} in the 2020 Census.",
    }
    return Scenario(
        files={role: source.but(estimate=how[role]) for role, source in files.items()},
        title=f"{state_name} (estimates)",
        note=f"These are estimates: {state_name}'s adults in the 2020 Census, with supply split between "
        "counties by population and each group's turnout the same in every county.",
    )


def _minnesota() -> Scenario:
    codes, people = _population("MN", list(_TARGETS))
    capacity = _apportion(np.outer(people.sum(axis=1), list(_PRODUCTS.values())), 10_000, least=1)
    demand = _arrivals(people, np.array(list(_TARGETS.values())), 10_000)
    return Scenario(
        files=_vaccine_files(codes, capacity, demand, _TARGETS.items()),
        settings=Settings.checked(scarcity=2),
        title="Minnesota vaccines",
        note="A reconstruction of the paper's experiment, not its data: 2020 Census adults, the paper's "
        "targets, 10,000 places split between three vaccines, and estimated turnout by group.",
    )


def _national() -> Scenario:
    codes, people = _population(None, list(_TARGETS))
    # The legacy generator's stream is frozen, so the example is the same under every NumPy.
    size = people.sum(axis=1) * np.random.RandomState(2022).uniform(0.85, 1.15, len(codes))
    capacity = _apportion(np.outer(size, list(_PRODUCTS.values())), 50_000_000, least=1)
    targets = np.round(people.sum(axis=0) / people.sum(), 6)
    demand = _arrivals(people, targets, 100_000_000)
    return Scenario(
        files=_vaccine_files(codes, capacity, demand, zip(_TARGETS, targets.tolist(), strict=True)),
        # With this many arrivals a few runs give narrow intervals.
        simulation=Simulation(runs=2),
        title="United States (synthetic)",
        note="Synthetic: 2020 Census adults with Minnesota's turnout by group, and supply by population, "
        "moved at random by up to 15% in each county.",
    )


def _age_rural() -> Scenario:
    codes, by_race = _population("IA", list(state_groups("IA")))
    size = by_race.sum(axis=1)
    ages, areas = ("18-44", "45-64", "65+"), ("Rural", "Urban")
    # Invented: small counties are more rural, rural people older, and both rural and older people come less.
    rural = np.clip(0.75 * (size / 8000) ** -0.6, 0.05, 1)
    age_mix = np.array([[0.36, 0.35, 0.29], [0.50, 0.30, 0.20]])
    turnout = np.array([[0.8, 0.7, 0.5], [1.2, 1.1, 0.8]])
    people = (size * np.array([rural, 1 - rural])).T[:, :, None] * age_mix
    demand = np.round(people * turnout * (30_000 / (people * turnout).sum()), 4)
    capacity = _apportion(size**1.1, 15_000, least=1)
    rows = [
        (code, age, area, demand[c, r, a])
        for c, code in enumerate(codes)
        for r, area in enumerate(areas)
        for a, age in enumerate(ages)
    ]
    area_share = round(people[:, 0].sum() / people.sum(), 2)
    targets = [("age", age, share) for age, share in zip(ages, (0.40, 0.32, 0.28), strict=True)]
    targets += [("area", "Rural", area_share), ("area", "Urban", round(1 - area_share, 2))]
    return Scenario(
        files={
            "supply": _source("supply", ("location", "capacity"), zip(codes, capacity.tolist(), strict=True)),
            "demand": _source("demand", ("location", "age", "area", "demand"), rows),
            "targets": _source("targets", ("attribute", "group", "target"), targets),
        },
        title="Iowa by age and rurality (synthetic)",
        note="Synthetic: county sizes are from the 2020 Census, but ages, rural shares, turnout, supply and "
        "targets are invented.",
    )


def _by_place() -> Scenario:
    races = list(state_groups("NC"))
    codes, people = _population("NC", races)
    size, names = people.sum(axis=1), [counties()[code].title for code in codes]
    band, labels = np.searchsorted([40_000, 150_000], size), ("Small counties", "Medium counties", "Large counties")
    # Invented: fewer people come forward in smaller counties, and within a county every race comes alike.
    demand = np.round(people * np.array([0.007, 0.009, 0.011])[band, None], 4)
    shares = [("county size", label, size[band == at].sum()) for at, label in enumerate(labels)]
    shares += [("race", race, count) for race, count in zip(races, people.sum(axis=0), strict=True)]
    targets = [(attribute, group, round(count / size.sum(), 8)) for attribute, group, count in shares]
    return Scenario(
        files={
            "demand": _source("demand", ("location", "race", "demand"), _long(names, races, demand)),
            "targets": _source("targets", ("attribute", "group", "target"), targets),
            "places": _source("places", ("location", "county size"), zip(names, np.take(labels, band), strict=True)),
        },
        reading=Reading(watch=("race",)),
        settings=Settings(reach="same"),
        shipping=Shipping.checked(stock=40_000, pack=100),
        title="North Carolina by county size (synthetic)",
        note="Synthetic: adults by county and race are from the 2020 Census, and targets are their shares. Small "
        "counties have up to 40,000 adults and large ones over 150,000. The stock is invented, and so is the "
        "turnout: 0.7%, 0.9% and 1.1% from small to large.",
    )


def _population(state: str | None, groups: list[str]) -> tuple[list[str], Floats]:
    """The state's counties, and counties × groups of adults."""
    prefix = "" if state is None else FIPS_OF_STATE.get(find_state(state) or "", "none")
    codes = [code for code in adults() if code.startswith(prefix)]
    if not codes:
        remedy = "Choose one of the 50 states, the District of Columbia or Puerto Rico."
        raise bad_input("unknown_state", f"Epora has no population figures for '{state}'.", remedy)
    return codes, np.array([[adults()[code][group] for group in groups] for code in codes], float)


def _apportion(weights: Floats, total: int, least: int = 0) -> Ints:
    """Whole numbers of at least `least`, otherwise in proportion to `weights`, that sum to `total`."""
    is_small = np.zeros(weights.shape, bool)
    while True:
        exact = np.where(is_small, least, weights * (total - least * is_small.sum()) / weights[~is_small].sum())
        if not (exact < least).any():
            break
        is_small |= exact < least
    return apportion(exact, total)


def _arrivals(people: Floats, targets: Floats, total: int) -> Floats:
    """Each minority comes at κ times its target, spread like its population; White is the rest."""
    shares = _KAPPA * targets[:-1]
    return np.round(people / people.sum(axis=0) * np.append(shares, 1 - shares.sum()) * total, 8)


def _long(places: Sequence[str], labels: Sequence[str], amounts: NDArray[Any]) -> list[tuple[str, str, float]]:
    rows = zip(places, amounts.tolist(), strict=True)
    return [(place, label, amount) for place, row in rows for label, amount in zip(labels, row, strict=True)]


def _vaccine_files(
    codes: list[str], capacity: NDArray[Any], demand: Floats, targets: Iterable[Any]
) -> dict[Role, Source]:
    supply = _long(codes, list(_PRODUCTS), capacity)
    return _files(("location", "resource", "capacity"), supply, _long(codes, list(_TARGETS), demand), targets)


def _files(
    supply_header: Sequence[str], supply: Iterable[Any], demand: Iterable[Any], targets: Iterable[Any]
) -> dict[Role, Source]:
    return {
        "supply": _source("supply", supply_header, supply),
        "demand": _source("demand", ("location", "group", "demand"), demand),
        "targets": _source("targets", ("group", "target"), targets),
    }


def _source(role: Role, header: Sequence[str], rows: Iterable[Any]) -> Source:
    return Source(name=f"{role}.csv", data=as_csv([header, *rows]))
