import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from maintlib import InputError, RepairLimit

pytestmark = pytest.mark.filterwarnings("error")

FLEET = RepairLimit(
    lifetime=stats.weibull_min([2.5, 0.8, 3], scale=1000), replacement_cost=1, failure_cost=5
)


def near(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def decades(low, high):
    return st.floats(low, high).map(lambda x: 10**x)


def test_an_asset_with_no_finite_optimum_disturbs_no_other():
    best = FLEET.optimize()
    assert best.age_limit == near([493.046957596634, math.inf, 20.1043832841024 * 25])
    assert best.cost[1] == near(5 / (1000 * math.gamma(2.25)))
    assert best.kind.tolist() == ["age replacement", "run to failure", "age replacement"]
    assert "3 assets" in str(best)


@settings(max_examples=200)
@given(
    shape=decades(-0.7, 2) | st.floats(1.001, 1.2),
    scale=decades(-6, 9),
    ratio=decades(-0.3, 7),
    discount=st.just(0) | decades(-10, 2.5),
    running=st.sampled_from([0, 3]),
)
def test_the_weibull_formulas_agree_with_the_general_method(shape, scale, ratio, discount, running):
    quick = RepairLimit(
        lifetime=stats.weibull_min(shape, scale=scale),
        replacement_cost=2,
        failure_cost=2 * ratio,
        operating_cost_rate=running / scale,
        discount_rate=discount / scale,
    )
    # A cost rate given as a function rules the formulas out.
    general = replace(quick, operating_cost_rate=lambda age: running / scale + 0 * age)
    ages = scale * np.array([1e-7, 0.01, 0.7, 1, 3, math.inf])
    assert quick.cost(ages) == near(general.cost(ages), 1e-9)
    # One asset is solved in plain floats, and a fleet in arrays.
    one, other = quick.optimize(), general.optimize()
    pair = replace(quick, replacement_cost=[2, 2]).optimize()
    assert [one.cost, *pair.cost] == near([other.cost] * 3, 1e-9)
    if shape == 1 or abs(shape - 1) > 1e-4:
        assert [one.age_limit, *pair.age_limit] == near([other.age_limit] * 3, 1e-6)


@pytest.mark.parametrize("shape", [30, 50])
def test_a_steep_life_keeps_its_digits_under_discounting(shape):
    life, rates = stats.weibull_min(shape), np.geomspace(0.01, 100, 13)
    quick = RepairLimit(lifetime=life, replacement_cost=1, failure_cost=1e6, discount_rate=rates)
    general = replace(quick, operating_cost_rate=lambda age: 0 * age)
    assert quick.cost(math.inf) == near(general.cost(math.inf), 1e-10)


@pytest.mark.parametrize("repair_time", [None, stats.lognorm([0.5, 1, 1.5], scale=0.3)])
@pytest.mark.parametrize("family", [stats.weibull_min, stats.gamma, stats.fisk])
def test_a_fleet_is_its_assets(family, repair_time):
    shapes, starts, rates = [1.2, 2.5, 80], [0, 1, 0], [0, 0.1]
    fleet = RepairLimit(
        lifetime=family(shapes, starts, 10),
        repair_time=repair_time,
        replacement_cost=10,
        failure_cost=40,
        repair_cost_rate=12,
        discount_rate=np.array(rates)[:, None],
    )
    best, limit = fleet.optimize(), 0.0 if repair_time is None else 0.5
    costs = fleet.cost(np.array([4, 9])[:, None, None], limit)
    for i, j in np.ndindex(2, 3):
        job = repair_time and stats.lognorm(repair_time.args[0][j], scale=0.3)
        life = family(shapes[j], starts[j], 10)
        alone = replace(fleet, lifetime=life, repair_time=job, discount_rate=rates[i])
        own = alone.optimize()
        for name in best.names():
            assert getattr(best, name)[i, j] == near(getattr(own, name))
        assert costs[:, i, j] == near(alone.cost([4, 9], limit))


def test_a_large_fleet_meets_the_condition_for_a_minimum():
    shape, scale, c1, a = (
        np.random.default_rng(0).uniform([1.5, 1, 4, -1], [6, 99, 50, 1], (9000, 4)).T
    )
    life, α = stats.weibull_min(shape, scale=scale), np.maximum(a, 0) / scale
    fleet = RepairLimit(lifetime=life, replacement_cost=1, failure_cost=c1, discount_rate=α)
    best = fleet.optimize()
    marginal = (c1 - 1) * life.pdf(best.age_limit) / life.sf(best.age_limit)
    np.testing.assert_allclose(marginal, np.where(α, α, 1) * fleet.cost(best.age_limit), rtol=1e-9)


def test_an_idle_asset_is_named():
    fleet = replace(FLEET, repair_time="exponential(mean=5)", repair_cost_rate=[1, 0, 1])
    assert "asset 1, the unit is always in repair" in str(fleet.optimize())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"failure_cost": [5, 5, -5]}, "failure_cost, asset 2, is -5"),
        ({"failure_cost": [5, 6]}, r"lifetime's c has shape \(3,\), failure_cost has shape \(2,\)"),
        ({"lifetime": stats.uniform([0, -1])}, "lifetime, asset 1, .* below zero"),
        ({"lifetime": stats.fisk(0.5), "discount_rate": [1, 0]}, "asset 1, has an infinite mean"),
        (
            {"lifetime": stats.uniform(0, [1, 9]), "operating_cost_rate": lambda u: (5 - u) ** 0.5},
            "asset 1: operating_cost_rate",
        ),
    ],
)
def test_bad_input_names_the_asset(changes, message):
    with pytest.raises(InputError, match=message):
        replace(FLEET, **changes).optimize()


def test_simulation_takes_one_asset():
    with pytest.raises(InputError, match="one asset"):
        FLEET.simulate(500)
    mean, error = FLEET.asset(1).simulate(500)
    assert abs(mean - FLEET.cost(500)[1]) < 4 * error
