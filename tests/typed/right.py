"""A user's script. It must pass mypy --strict, and run."""

from typing import assert_type

import numpy as np
from scipy import stats

import maintlib
from maintlib import (
    Constant,
    DelayedRepair,
    Distribution,
    DistributionLike,
    Empirical,
    Hypoexponential,
    IdleTime,
    Numbers,
    RepairLimit,
    RepairOrOrder,
    TimeConstrained,
    distribution,
    fit,
    read_times,
)


def pump(life: DistributionLike, price: Numbers = 1) -> RepairLimit:
    return RepairLimit(lifetime=life, replacement_cost=price, failure_cost=5)


records = read_times("bearings")
assert_type(records.failures, int)
life = fit("weibull", records)
print(records.times.mean(), records.observed.all(), life.mean(), life.pdf(50), life.median())
lives: list[Distribution] = [
    life,
    distribution("gamma(shape=3, scale=10)"),
    stats.weibull_min(2.5, scale=10),
    Constant(40),
    Empirical([3, 5, 8.5], observed=[True, False, True]),
    Hypoexponential([1, 2.5]),
]
for each in lives:
    limits = pump(each).optimize()
    print(f"{limits.age_limit:.3g}", limits.cost * 8760, limits.notes)
fleet = pump("weibull(shape=2.5, scale=10)", np.array([1, 1.5]))
print(fleet.cost([4, 5]), fleet.forecast(10, current_age=3).failures.sum())

day = DelayedRepair(
    failure_rate=0.1,
    degraded_failure_rate=0.3,
    repair_rate=1,
    reward_rate=10,
    repair_cost_rate=4,
    day_length=8,
)
assert_type(day.optimize().closing_time, float)
assert_type(day.simulate(6, runs=100).standard_error, float)

systems = TimeConstrained(repair_rates=[2, 1], failure_rates=[0.1, 0.2], turn_on="deferred")
plan = systems.optimize()
assert_type(plan.proven, bool)
print(systems.probability(plan.head_start, plan.order))

unit = IdleTime(lifetime=life, repair_time="constant(2)", repair_cost=10, idle_cost_rate=3)
assert_type(unit.optimize(age=8).critical_time, float)
print(unit.critical_time([0, 8]), unit.solve(20).cost_if_failed(time_left=10, age=8))

spare = RepairOrOrder(
    lifetime=life,
    repair_time="lognormal(median=3, sigma=1)",
    lead_time=1,
    repair_cost_rate=1,
    shortage_cost_rate=1,
    order_cost=3.5,
    discount_rate=0.01,
)
assert_type(spare.optimize().repair_limit, float)
try:
    spare.cost(-1)
except maintlib.InputError as error:
    print(error)
