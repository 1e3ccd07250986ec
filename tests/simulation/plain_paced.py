"""PACED with dense matrices and one person at a time. It shares only its constants with the compiled one."""

import numpy as np
from scipy.stats import poisson

from epora_core.policies import paced
from epora_core.policies.paced import dials, state


class PlainPaced:
    def __init__(self, plan):
        instance, net = plan.instance, plan.network
        self.plan, self.net, self.site_stock = plan, net, instance.sites.capacity.copy()
        self.groups = net.group_cohorts.toarray()
        self.reach = np.zeros((net.zones, net.pools), bool)
        self.away, flows = self.reach.copy(), np.zeros(self.reach.shape)
        zone, pool = net.zone_of_type[instance.edge_type], net.pool_of_site[instance.edge_site]
        self.reach[zone, pool], self.away[zone, pool] = True, instance.edge_is_away
        np.add.at(flows, (zone, pool), plan.flow)
        flows = np.where(flows.any(axis=1, keepdims=True), flows, self.reach * net.capacity)
        self.shares = flows / np.maximum(flows.sum(axis=1, keepdims=True), 1e-300)
        self.demand, planned = np.zeros((2, net.zones, net.cohorts))
        np.add.at(self.demand, (net.zone_of_type, net.cohort_of_type), instance.types.demand)
        np.add.at(planned, (net.zone_of_type, net.cohort_of_type), plan.by_type)
        self.rate = np.maximum(planned / np.maximum(self.demand, 1e-300), state.LEAST_RATE)
        equal_chance = min(instance.supply_total / instance.demand_total, 1)
        self.floor = np.minimum(planned / np.maximum(self.demand, 1e-300), instance.floor * equal_chance)
        self.stock = net.capacity.copy()
        self.seen, self.served, self.seen_before, self.recent, self.due, self.time_sum = np.zeros((6, net.cohorts))
        self.group_dial, self.pool_dial = np.ones(len(self.groups)), np.ones(net.pools)
        self.value, self.clock, self.reviews = np.ones(net.cohorts), 0.0, 0
        self.review(0.0, paced.OPENING_ROUNDS)

    def review(self, clock, rounds):
        forecast, weight = self.net.cohort_demand, dials.FORECAST_WEIGHT
        self.recent = dials.MEMORY * self.recent + self.seen - self.seen_before
        self.due = dials.MEMORY * self.due + (clock - self.clock) * forecast
        self.time_sum += (self.seen - self.seen_before) * (clock + self.clock) / 2
        self.seen_before, self.clock = self.seen.copy(), clock
        overall = (weight + self.seen) / (weight + clock * forecast)
        turnout = (weight * overall + self.recent) / (weight + self.due)
        for cohort in np.flatnonzero(self.seen):
            count = self.seen[cohort]
            mean_time = self.time_sum[cohort] / count + dials.TREND_EVIDENCE * clock / (12 * count) ** 0.5
            if (slope := 12 * (mean_time - clock / 2) / clock**2) < 0:
                trend = overall[cohort] * max(1 + slope / 2, dials.LEAST_TURNOUT)
                turnout[cohort] = min(turnout[cohort], trend)
        self.coming = self.demand * turnout * (1 - clock)
        for _ in range(rounds):
            self.project()
            self.turn_pool_dials()
            self.turn_group_dials()
            self.project()
            self.turn_pool_dials()
        self.project()
        self.load, self.spare = (
            self.by_pool(self.admitted),
            self.stock * (1 - state.TIE) - self.by_pool(self.coming),
        )
        worth = self.by_pool(self.admitted * self.value)
        self.rival_value = self.by_pool(self.admitted * self.value**2) / np.maximum(worth, 1e-300)
        self.rivals = worth / np.maximum(self.rival_value, 1e-300)

    def project(self):
        zone_dial = (self.shares @ self.pool_dial)[:, None]
        self.uncapped = self.rate * self.value * zone_dial
        self.admitted = self.uncapped.clip(self.floor, 1) * self.coming
        self.dialled = np.minimum(self.uncapped, 1) * self.coming
        self.movable = self.dialled * (self.uncapped < 1 - state.TIE)
        self.split = self.shares * self.pool_dial / np.maximum(zone_dial, 1e-300)

    def by_pool(self, cells):
        return cells.sum(axis=1) @ self.split

    def turn_pool_dials(self):
        nearness = 1 / np.maximum(self.uncapped, 1)
        ease, ease_squared = self.by_pool(self.dialled * nearness), self.by_pool(self.dialled * nearness**2)
        shared = self.split * (1 - self.split) * self.movable.any(axis=1, keepdims=True)
        movable = self.movable.sum(axis=1) @ self.split**2 + self.admitted.sum(axis=1) @ shared
        excess = self.stock + dials.OVERBOOKING * np.sqrt(self.stock + dials.EMPTY_POOL) - self.by_pool(self.admitted)
        for pool, spare in enumerate(excess):
            if spare > 0 and movable[pool] > 0:
                self.pool_dial[pool] *= min(1 + spare / movable[pool], dials.POOL_STEP)
            elif spare < 0:
                near = ease_squared[pool] / ease[pool]
                by_all = near * max(1 + spare * near / ease[pool], 1 / dials.POOL_STEP)
                self.pool_dial[pool] *= max(by_all, 1 + spare / movable[pool] if movable[pool] else 0)
        self.pool_dial = self.pool_dial.clip(1 / dials.DIAL_RANGE, dials.DIAL_RANGE)

    def turn_group_dials(self):
        instance, planned, small = self.plan.instance, self.plan.by_group, dials.SMALL_GROUP
        need, demand, flexible = instance.group_need, instance.group_demand, self.movable.sum(axis=0)
        ahead, movable = self.groups @ self.admitted.sum(axis=0), self.groups @ flexible
        rate, due = np.minimum(planned / np.maximum(demand, 1e-300), 1), self.clock * demand
        luck = np.clip(self.groups @ self.seen - due, -3 * due**0.5 - 3, 3 * due**0.5 + 3)
        tightness = rate * np.maximum(1 - (1 - rate) * demand**0.5 / 3, 0)
        luck *= tightness
        surprise = (self.groups @ self.served - luck - self.clock * planned) * planned / (planned + small)
        sure = ahead * (1 - dials.CAUTION * (1 + tightness) / (ahead + small) ** 0.5)
        heading = (instance.group_before + self.clock * planned + surprise + sure) / need
        mark = (heading + planned**0.5 / need)[planned > 0].min(initial=np.inf)
        if not 0 < mark < np.inf:
            return
        stiffness = dials.STIFFNESS * (1 + instance.total_before / max(self.plan.by_type.sum(), 1))
        lead = 1 + stiffness * abs(heading / mark - 1)
        wanted = np.where(heading > mark, lead**-2, lead**2) * (1 + dials.PRIORITY * tightness**2)
        feedback = 2 * stiffness / lead * np.where(wanted > self.group_dial, movable, ahead) / (need * mark)
        step = (wanted / self.group_dial) ** (1 / (1 + feedback))
        self.group_dial *= step.clip(1 / dials.GROUP_STEP, dials.GROUP_STEP)
        value = np.maximum(self.group_dial @ self.groups, dials.NO_GROUP_VALUE * self.group_dial.min())
        if (after := flexible @ (value / self.value)) > 0:
            self.pool_dial *= flexible.sum() / after
        self.value = value

    def is_free(self, pool, cohort, left, promised):
        stock, rivals, claim = self.stock[pool], self.rivals[pool] * left, self.value[cohort]
        if stock < 1 or promised or claim >= self.rival_value[pool] * (1 - state.TIE) or stock > 2 * rivals + 3:
            return stock >= 1
        risk = poisson.sf(stock - 1, rivals)
        if rivals > 10:
            risk = 1 / (1 + np.exp(1.7 * (stock - 0.5 - rivals) / rivals**0.5))
        sizes = [size for size in self.plan.by_group * self.groups[:, cohort] if size > 0]
        leeway = [1 / (1 + size) for size in sizes]
        return risk <= max(claim / self.rival_value[pool], state.LEAST_RISK, *leeway)

    def decide(self, kind, time, draw):
        while self.reviews < paced.REVIEWS and time >= (due := 1 - paced.REVIEW_RATIO ** (self.reviews + 1)):
            self.reviews += 1
            self.review(due, paced.ROUNDS)
        zone, cohort = self.net.zone_of_type[kind], self.net.cohort_of_type[kind]
        self.seen[cohort] += 1
        promised = draw < self.floor[zone, cohort]
        chance, left = self.uncapped[zone, cohort].clip(self.floor[zone, cohort], 1), (1 - time) / (1 - self.clock)
        pool = np.searchsorted(self.split[zone].cumsum() * chance, draw, "right") if draw < chance else None
        if pool is None or not self.is_free(pool, cohort, left, promised):
            allowed = np.flatnonzero(self.reach[zone] & ((draw < chance) | (self.spare > 0)))
            slack = np.where(self.away[zone], self.stock - self.load * left, np.inf).round(8)
            pool = max(
                (p for p in allowed if self.is_free(p, cohort, left, promised)), key=slack.__getitem__, default=None
            )
            if pool is None:
                return -1
            self.spare[pool] -= 1
        site = np.argmax(self.site_stock * (self.net.pool_of_site == pool))
        self.site_stock[site] -= 1
        self.stock[pool] -= 1
        self.served[cohort] += 1
        return site
