"""Input files with many combinations, groups or points. Each writer gives the flags that read what it wrote."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from epora_core import example

Frames = Mapping[str, pd.DataFrame]


def example_tables(name: str) -> dict[str, pd.DataFrame]:
    files = example(name).files
    return {role: pd.read_csv(io.BytesIO(source.data), dtype={"location": str}) for role, source in files.items()}


def write(folder: Path, tables: Frames) -> dict[str, Path]:
    folder.mkdir()
    for role, frame in tables.items():
        frame.to_csv(folder / f"{role}.csv", index=False)
    return {role: folder / f"{role}.csv" for role in tables}


def flags(paths: Mapping[str, Path]) -> list[object]:
    return [part for role, path in paths.items() for part in (f"--{role}", path)]


def split_further(tables: Frames, attributes: Mapping[str, int], by_county: bool = False) -> Frames:
    """An example's people split by more attributes, each with that many groups. Mix and turnout vary by group."""
    rng, demand = np.random.default_rng(list(attributes.values())), tables["demand"]
    (own,) = demand.columns.difference(["location", "demand"])
    targets = [tables["targets"].assign(attribute=own)]
    labels = {name: [f"{name} {at:04}" for at in range(count)] for name, count in attributes.items()}
    for name, values in labels.items():
        place, places = pd.factorize(demand["location"])
        mix = rng.lognormal(0, 0.5, len(values)) * rng.lognormal(0, 0.3, (len(places), len(values)))
        share = mix[place] * rng.lognormal(0, 0.2, (len(demand), len(values)))
        split = demand["demand"].to_numpy()[:, None] * share / share.sum(axis=1, keepdims=True)
        demand = demand.merge(pd.DataFrame({name: values}), how="cross").assign(demand=split.ravel())
    if by_county:
        demand = demand.assign(area="Area " + demand["location"])
    for name in [*labels, *["area"] * by_county]:
        come = demand.groupby(name)["demand"].sum()
        live = come / rng.uniform(0.75, 1.2, len(come))
        targets.append(pd.DataFrame({"attribute": name, "group": come.index, "target": (live / live.sum()).to_numpy()}))
    return {"supply": tables["supply"], "demand": demand, "targets": pd.concat(targets)}


def scattered(points: int) -> Frames:
    """Points of one group each, and a tenth as many sites, so dense that about 70 are within 20 km of a point."""
    rng, sites = np.random.default_rng(points), points // 10
    side_km = np.sqrt(np.pi * 20**2 * sites / 78)

    def spots(prefix: str, count: int) -> pd.DataFrame:
        east, north = side_km * rng.random((2, count))
        names = [f"{prefix} {at}" for at in range(count)]
        return pd.DataFrame({"location": names, "latitude": 44 + north / 111.2, "longitude": -95 + east / 78.6})

    supply = spots("Site", sites).assign(capacity=np.round(100 * rng.lognormal(0, 0.8, sites)).astype(int) + 1)
    demand = spots("Point", points)
    # The smaller groups live more to the east, so that places differ.
    eastward = demand["longitude"].rank(pct=True).to_numpy()
    group = np.searchsorted([0.6, 0.8, 0.92], rng.random(points) ** (1.4 - 0.8 * eastward))
    people = rng.lognormal(0, 1, points)
    come = people * np.array([1.1, 0.9, 0.8, 0.7])[group]
    names = np.array(["A", "B", "C", "D"])
    demand = demand.assign(group=names[group], demand=come * 2 * supply["capacity"].sum() / come.sum())
    targets = pd.DataFrame({"group": names, "target": np.bincount(group, people) / people.sum()})
    return {"supply": supply, "demand": demand, "targets": targets}
