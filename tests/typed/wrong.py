"""A user's slips. mypy must find the one that each comment names, and no other."""

import maintlib
from maintlib import DelayedRepair, IdleTime, RepairLimit, RepairOrOrder, TimeConstrained


def slips(pump: RepairLimit, day: DelayedRepair, unit: IdleTime, spare: RepairOrOrder) -> None:
    print(maintlib.RepairLimits)  # attr-defined
    RepairLimit(lifetime=1000, replacement_cost=1, failure_cost=5)  # arg-type
    RepairLimit(lifetime="constant(9)", replacement_cost="1", failure_cost=5)  # arg-type
    RepairLimit(lifetime="constant(9)", replacement_cost=1)  # call-arg
    RepairLimit(lifetime="constant(9)", replacement_cost=1, failure_cost=5, discount=1)  # call-arg
    print(pump.optimize().age_limt)  # attr-defined
    print(pump.forecast(10).failure)  # attr-defined
    pump.cost("never")  # arg-type
    print(day.optimize().closing)  # attr-defined
    day.day_length = 9  # misc
    print(unit.solve(5).cost_if_broken)  # attr-defined
    print(unit.best_interval(3).intervall)  # attr-defined
    print(spare.optimize().repair_limt)  # attr-defined
    print(spare.simulate(2).error)  # attr-defined
    TimeConstrained(repair_rates=[1], failure_rates=[1], turn_on="later")  # arg-type
    print(maintlib.read_times("fans").time)  # attr-defined
    maintlib.read_times("fans", stats="failed")  # call-arg
    maintlib.fit("weibull", [3, 5]).maen()  # attr-defined
    maintlib.distribution(5)  # arg-type
