"""Edits to a scenario's stock, and the scenario in which its shipments have arrived."""

from typing import Any

import pandas as pd

from epora_core.problems import bad_input
from epora_core.programme.carried_files import SPENT, demand_factor_of, supply_file
from epora_core.result import Result
from epora_core.scenario import Scenario, Shipping


def with_terms(scenario: Scenario, **changes: Any) -> Scenario:
    assert scenario.shipping
    return scenario.but(shipping=scenario.shipping.but(**changes))


def stock_sheet(shipping: Shipping) -> pd.DataFrame:
    rows = [(resource, units, shipping.pack_of(resource)) for resource, units in shipping.stock.items()]
    return pd.DataFrame(rows, columns=["resource", "stock", "pack"])


def with_stock_sheet(scenario: Scenario, sheet: pd.DataFrame) -> Scenario:
    rows = sheet.fillna({"resource": "", "pack": 1})
    rows = rows[rows["stock"].notna() | (rows["resource"] != "")]
    names = [name.strip() for name in rows["resource"]]
    if not names or rows["stock"].isna().any() or len(set(names)) < len(names):
        message = "Each row needs a stock, and a resource of its own."
        raise bad_input("stock_row_incomplete", message, "Fill in or delete the row.")
    stock, pack = (dict(zip(names, map(int, rows[column]), strict=True)) for column in ("stock", "pack"))
    return with_terms(scenario, stock=stock, pack=pack)


def with_list_as_supply(result: Result) -> Scenario:
    """The stock on hand and the shipments become the supply file. The plan stays as it was."""
    scenario, instance = result.scenario, result.instance
    supply = supply_file(instance, instance.sites.capacity).but(name="supply with shipments.csv")
    return scenario.but(files=scenario.files | {"supply": supply}, shipping=None).changed(
        **SPENT, scarcity=None, demand_factor=demand_factor_of(result), floor=instance.floor
    )
