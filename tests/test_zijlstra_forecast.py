import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.hunts.zijlstra import simulated
from maintlib import (
    AccuracyError,
    Constant,
    Empirical,
    InputError,
    RepairLimit,
    UnobservedTailWarning,
)

pytestmark = pytest.mark.filterwarnings("error")

inf = math.inf
REFERENCE = json.loads((Path(__file__).parent / "reference" / "forecast.json").read_bytes())
PUMP = RepairLimit(lifetime="weibull(shape=2.5, scale=6)", replacement_cost=3, failure_cost=17)


def events(expected):
    return pytest.approx(expected, abs=0.002)


def forecast(life, *arguments):
    return replace(PUMP, lifetime=life).forecast(*arguments)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["case"])
def test_reference(case):
    law = case["lifetime"]
    life = getattr(stats, law["scipy"])(*law["args"], scale=law["scale"])
    plan = forecast(life, case["horizon"], 1, case["current_age"], float(case["age_limit"]))
    assert plan.planned == events(case["planned"])
    assert plan.failures == events(case["failures"])


@pytest.mark.parametrize(("shape", "mean"), [(0.2, 3), (3, 0.02), (400, 1), (1e6, 1), (1e12, 1.01)])
def test_gamma_lives_that_run_to_failure_against_their_sums(shape, mean):
    plan = forecast(stats.gamma(shape, scale=mean / shape), 12, 1, 0, inf)
    lives = np.arange(1, 1000)[:, None]
    totals = special.gammainc(lives * shape, plan.ends * shape / mean).sum(axis=0)
    assert plan.failures == events(np.diff(totals, prepend=0))


def test_an_age_limit_changes_nothing_about_exponential_failures():
    plan = forecast(stats.expon(scale=3), 9, 1.5, 0.5, 1)
    assert plan.failures == events([0.5] * 6)


@pytest.mark.parametrize(
    ("life", "age", "limit"),
    [
        (stats.weibull_min(40, scale=2), 0.5, 2),
        (stats.pareto(1.2), 3, inf),
        (stats.weibull_min(0.6, loc=1, scale=3), 0, 2.5),
        (stats.gamma(3), 40, inf),
        (Empirical([0, 1, math.e, 3, math.pi]), 0, inf),
        (Empirical([1, 1, 2, 3, 5]), 1, 3),
        (Empirical(np.random.default_rng(0).weibull(2, 90) * 3), 4, 2),
    ],
)
def test_against_a_simulation(life, age, limit):
    model = replace(PUMP, lifetime=life, operating_cost_rate="power(coefficient=2, exponent=1)")
    plan = model.forecast(6.5, 1, age, limit)
    rng = np.random.default_rng(0)
    means, errors = simulated(life, age, limit, plan.ends, np.square, 100_000, rng)
    found = plan.failures, plan.planned, plan.cost - 17 * plan.failures - 3 * plan.planned
    assert (np.abs(found - means) < 4 * errors + 0.002).all()


def test_an_event_at_the_end_of_a_period_counts_in_that_period():
    assert forecast(Constant(0.1), 0.9, 0.3, 0, inf).failures == events([3, 3, 3])
    assert forecast(Constant(2), 5, 1, 0.0, 3).failures == events([0, 1, 0, 1, 0])
    # A stop comes before a failure at the same age.
    assert forecast(Constant(2), 5, 1, 1, 2).planned == events([1, 0, 1, 0, 1])
    assert forecast(stats.uniform(5, 1), 5, 1, 2.5, 2.5).planned == events([1, 0, 1, 0, 1])


def test_the_cost_is_not_discounted_and_the_last_period_may_be_short():
    model = replace(PUMP, lifetime=Constant(2), operating_cost_rate=10, discount_rate=0.3)
    plan = model.forecast(4.5, 2, age_limit=inf)
    assert plan.ends.tolist() == [2, 4, 4.5]
    assert plan.cost == pytest.approx([37, 37, 5])


def test_the_long_run_costs_what_the_optimum_says():
    plan = PUMP.forecast(400, 200)
    assert plan.cost[1] / 200 == pytest.approx(PUMP.optimize().cost, rel=1e-4)


def test_a_fleet_is_its_assets():
    fleet = replace(PUMP, lifetime=stats.gamma([4, 4, 0.8], scale=1.5), failure_cost=[17, 17, 9])
    ages = np.array([[0.0, 9, 2], [1, 9, 0]])
    plan = fleet.forecast(4, 1, ages)
    assert plan.cost.shape == (2, 3, 4)
    for i, j in np.ndindex(2, 3):
        assert plan.cost[i, j] == pytest.approx(fleet.asset(j).forecast(4, 1, ages[i, j]).cost)


def test_optimize_adds_only_what_was_asked_for():
    plain = PUMP.optimize(forecast_period=2)
    assert plain.due_in is None and plain.forecast is None
    assert PUMP.optimize(1).due_in == pytest.approx(plain.age_limit - 1)
    assert PUMP.optimize(50).due_in == 0
    assert replace(PUMP, failure_cost=3).optimize(50).due_in == inf
    assert PUMP.optimize(1, 6, 2).forecast == PUMP.forecast(6, 2, 1)
    assert PUMP.optimize(forecast_horizon=6).forecast == PUMP.forecast(6)
    options = {"current_age": 1, "forecast_horizon": 6, "forecast_period": None}
    assert PUMP.regret(PUMP.policy(**options), {"age_limit": plain.age_limit}, **options) == 0


def test_what_the_lifetime_does_not_cover_is_owned_up_to():
    with pytest.warns(UnobservedTailWarning, match="fail at once"):
        assert forecast(Constant(2), 2, 1, 7, inf).failures == events([1, 1])
    censored = Empirical([1, 2, 4], [True, True, False])
    with pytest.warns(UnobservedTailWarning, match="never reached"):
        forecast(censored, 5, 1, 0, inf)
    assert not forecast(censored, 5, 1, 0, 3).notes
    with pytest.warns(UnobservedTailWarning):
        (assets,) = forecast(stats.uniform(0, 4), 2, 1, [1, 5], inf).caveats.values()
    assert assets.tolist() == [False, True]


def test_many_short_periods_add_up_to_the_long_ones():
    # Someone who counts in hours, and leaves the period at 1.
    life = stats.weibull_min(2, scale=14_000)
    hourly, yearly = (forecast(life, 43_800, period, 5200, 7000) for period in (1, 8760))
    assert hourly.failures.reshape(5, -1).sum(axis=1) == events(yearly.failures)
    assert hourly.planned.reshape(5, -1).sum(axis=1) == events(yearly.planned)
    assert hourly.planned[1799] == pytest.approx(life.sf(7000) / life.sf(5200))


def test_too_many_lives_are_refused():
    with pytest.raises(AccuracyError, match="shorter horizon"):
        PUMP.forecast(10, age_limit=1e-9)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, (0,), "horizon is 0"),
        ({}, (inf,), "horizon is inf"),
        ({}, (5, -1), "period is -1"),
        ({}, (1e9,), "longer period"),
        ({}, (5, 1, [1, -2]), "current_age, asset 1, is -2"),
        ({}, (5, 1, 0, 0), "age_limit is 0"),
        ({"failure_cost": [8, 9]}, (5, 1, [1, 2, 3]), "current_age has shape"),
        ({"repair_time": "constant(1)"}, (5,), "repair_time"),
        ({"replacement_cost": 0}, (5,), "no end to the replacements"),
    ],
)
def test_bad_input_is_named(changes, arguments, message):
    with pytest.raises(InputError, match=message):
        replace(PUMP, **changes).forecast(*arguments)
