"""The paper's policies as they read, one person at a time."""

import math

from epora_core.geography.distance import distance_km
from epora_core.lottery import random_words


def neighbours(instance, kind):
    return instance.reach.indices[instance.reach.indptr[kind] : instance.reach.indptr[kind + 1]].tolist()


def lottery(plan, kind, draw, scale):
    for edge in range(*plan.instance.reach.indptr[kind : kind + 2]):
        draw -= plan.flow[edge] * scale
        if draw < 0:
            return plan.instance.edge_site[edge]
    return None


def samp(plan, kind, draw, stock, rank):
    return lottery(plan, kind, draw, 1 / plan.instance.types.demand[kind])


def samp_s(plan, kind, draw, stock, rank):
    rate, need = plan.instance.types.demand[kind], plan.instance.group_need[kind]
    trim = plan.s_star * need / plan.by_type[kind]
    return lottery(plan, kind, draw, trim / ((rate if rate > need else need) * plan.s_star))


def greedy(plan, kind, draw, stock, rank):
    return max(neighbours(plan.instance, kind), key=stock.__getitem__, default=None)


def uniform(plan, kind, draw, stock, rank):
    stocked = [site for site in neighbours(plan.instance, kind) if stock[site]]
    return stocked[int(draw * len(stocked))] if stocked else None


def ranking(plan, kind, draw, stock, rank):
    return max((s for s in neighbours(plan.instance, kind) if stock[s]), key=rank.__getitem__, default=None)


def nearest(plan, kind, draw, stock, rank):
    types, sites = plan.instance.types, plan.instance.sites

    def remoteness(site):
        km = float(distance_km(types.lon[kind], types.lat[kind], sites.lon[site], sites.lat[site]))
        return sites.place[site] != types.place[kind], math.inf if math.isnan(km) else round(km, 3)

    stocked = [site for site in neighbours(plan.instance, kind) if stock[site]]
    tied = [site for site in stocked if remoteness(site) == min(map(remoteness, stocked))]
    return tied[int(draw * len(tied))] if tied else None


def decisions(name, plan, people, seed):
    choose = {rule.__name__: rule for rule in (samp, samp_s, greedy, uniform, ranking, nearest)}[name.replace("-", "_")]
    stock = plan.instance.sites.capacity.tolist()
    rank = random_words(seed, len(stock))
    for kind, _, draw in zip(*people, strict=True):
        site = choose(plan, kind, draw, stock, rank)
        if site is None or not stock[site]:
            yield -1
        else:
            stock[site] -= 1
            yield site
