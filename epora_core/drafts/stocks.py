"""Edits to a scenario's stock, and the scenario in which its shipments have arrived."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from epora_core import pipeline
from epora_core.intake.tables.supply_estimates import is_estimated
from epora_core.model.folding import fold
from epora_core.problems import InputError, bad_input
from epora_core.programme.carried_files import SPENT, demand_factor_of, supply_file
from epora_core.result import Result
from epora_core.scenario import Scenario, Shipping
from epora_core.scenario.shipping import MOST_RESOURCES


def with_terms(scenario: Scenario, **changes: Any) -> Scenario:
    assert scenario.shipping
    return scenario.but(shipping=scenario.shipping.but(**changes))


class Product(NamedTuple):
    """A row of the stock as it is typed. A stock of None is a blank."""

    name: str = ""
    stock: int | None = None
    pack: int = 1


def products_of(scenario: Scenario) -> list[Product]:
    """The stock's resources or, before there is a stock, those that the supply names."""
    if terms := scenario.shipping:
        return [Product(name, units, terms.pack_of(name)) for name, units in terms.stock.items()]
    named = dict.fromkeys(filter(None, pipeline.read(scenario).sites.resources)) if _has_supply(scenario) else {}
    return [Product(name) for name in named][:MOST_RESOURCES] or [Product()]


def with_products(scenario: Scenario, products: Sequence[Product]) -> Scenario:
    """The scenario with this stock. The people expected stay as they were, even if scarcity had tied them to supply."""
    given = [each._replace(name=each.name.strip()) for each in products if each.stock is not None]
    if not given:
        raise bad_input("no_stock", "There is no stock to ship.", "Type the units that you have to send.")
    if len({fold(each.name) for each in given}) < len(given) or (
        len(given) > 1 and not all(each.name for each in given)
    ):
        raise bad_input(
            "stock_row_incomplete", "Each resource needs a name of its own.", "Name it, or clear its stock."
        )
    if scenario.settings.scarcity and (scenario.shipping or _has_supply(scenario)):
        with suppress(InputError):
            scenario = scenario.changed(scarcity=None, demand_factor=demand_factor_of(scenario))
    amounts = {"stock": {each.name: each.stock for each in given}, "pack": {each.name: each.pack for each in given}}
    return with_terms(scenario, **amounts) if scenario.shipping else scenario.but(shipping=Shipping.checked(**amounts))


def _has_supply(scenario: Scenario) -> bool:
    return "supply" in scenario.files or is_estimated(scenario.reading)


def with_list_as_supply(result: Result) -> Scenario:
    """The stock on hand and the shipments become the supply file. The plan stays as it was."""
    scenario, instance = result.scenario, result.instance
    supply = supply_file(instance, instance.sites.capacity).but(name="supply with shipments.csv")
    return scenario.but(files=scenario.files | {"supply": supply}, shipping=None).changed(
        **SPENT, scarcity=None, demand_factor=demand_factor_of(result), floor=instance.floor
    )
