"""Inputs for judging shipping lists, and a plain integer program for the best list. The tests use these too."""

import io
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, csr_array, eye_array

from epora_core import Scenario, Source, example, load, pipeline
from epora_core.model import Instance
from epora_core.scenario import Shipping


def state_case(number: int, door: str = "open") -> tuple[Instance, Shipping]:
    """One of the 51 states and districts by county and race, with 80,000 people expected and stock for half."""
    instance = _state(number % 51)
    scaled = instance.with_demand(instance.types.demand * 80_000 / instance.demand_total)
    return scaled, Shipping.checked(stock=40_000, pack=100, door=door)


def moved(first: Instance, second: Instance) -> float:
    """The share of the first supply that its locations lose in the second."""
    return float((first.sites.capacity - second.sites.capacity).clip(0).sum() / first.supply_total)


def best_possible(instance: Instance, terms: Shipping) -> float:
    """No list in whole packs, with half of each pro rata share as its floor, gives the worst-off group a higher ASR.

    It is for one site in each location, nothing on hand and no travel. The variables are the packs by location, the
    people served by location (or by demand type, with sheets), and the lowest ASR.
    """
    types, pack, packs = instance.types, terms.pack_of(""), terms.packs_of("")
    lives_in = csr_array((np.ones(len(types)), (types.place, np.arange(len(types)))))
    demand, members = lives_in @ types.demand, instance.groups.members
    least = np.floor(0.5 * demand / demand.sum() * packs + 1e-9)
    uses, most, mix = lives_in, types.demand, members
    if terms.door == "open":
        uses, most, mix = eye_array(len(demand)), demand, (members * types.demand) @ lives_in.T / demand.clip(1e-9)
    rows = [[np.ones((1, len(demand))), None, None], [-pack * eye_array(len(demand)), uses, None]]
    matrix = block_array([*rows, [None, csr_array(mix), csr_array(-instance.group_need[:, None] / 1e3)]])
    low = np.concatenate([[packs], np.full(len(demand), -np.inf), np.zeros(members.shape[0])])
    high = np.concatenate([[packs], np.zeros(len(demand)), np.full(members.shape[0], np.inf)])
    # With sheets, everyone keeps half of an equal chance, as far as their location's floor supplies it.
    chance = np.minimum(least * pack / demand.clip(1e-9), 0.5 * packs * pack / demand.sum())
    fewest = 0 * most if terms.door == "open" else chance[types.place] * most
    found = milp(
        np.append(np.zeros(len(demand) + len(most)), -1),
        constraints=LinearConstraint(matrix, low, high),
        integrality=np.arange(matrix.shape[1]) < len(demand),
        bounds=Bounds(
            np.concatenate([least, fewest, [0]]), np.concatenate([np.full(len(demand), packs), most, [np.inf]])
        ),
        options={"mip_rel_gap": 1e-3, "node_limit": 200},
    )
    return float(-found.mip_dual_bound / 1e3)


def texas_week_6(weeks: Path, svi: Path) -> Scenario:
    """The 2,435 providers, with 3% of each county's people expected, steered by its vulnerability."""
    providers, counties = pd.read_csv(weeks), pd.read_csv(svi).query("ST_ABBR == 'TX'")
    order = providers.filter(like="Doses_W").max(axis=1)
    # The published file cuts counties' names short.
    codes = dict(zip(counties["COUNTY"].str.removesuffix(" County").str.upper(), counties["FIPS"], strict=True))
    whole = {name[:cut]: code for name, code in codes.items() for cut in (10, 11, 12)} | codes
    supply = pd.DataFrame(
        {"location": [whole.get(name, f"{name}, TX") for name in providers["County"]], "capacity": 0, "order": order}
    )
    supply["site"] = providers["Provider_Name"] + " (" + providers.index.astype(str) + ")"
    demand = pd.DataFrame(
        {"location": counties["FIPS"], "demand": 0.03 * counties["E_TOTPOP"], "SVI": counties["RPL_THEMES"]}
    )
    scenario = load(supply=_as_file("supply", supply), demand=_as_file("demand", demand))
    return scenario.changed(
        bands={"SVI": "0.25,0.5,0.75"}, targets_from="census", shipping={"stock": 333_650, "pack": 100}
    )


@cache
def _national() -> list[pd.DataFrame]:
    demand = pd.read_csv(io.BytesIO(example("national").files["demand"].data), dtype={"location": str})
    return [rows for code, rows in demand.groupby(demand["location"].str[:2]) if code != "72"]


@cache
def _state(number: int) -> Instance:
    """The targets are the groups' shares of the state's adults."""
    scenario = load(demand=_as_file("demand", _national()[number]), targets_from="census").changed(
        shipping={"stock": 1}
    )
    return pipeline.on_hand(scenario, pipeline.read(scenario))[0]


def _as_file(name: str, frame: pd.DataFrame) -> Source:
    return Source(name=f"{name}.csv", data=frame.to_csv(index=False).encode())
