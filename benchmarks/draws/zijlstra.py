"""Random parameter sets for the chapter on Zijlstra."""

from functools import partial

import numpy as np

from benchmarks.draws.common import random_amount, random_time

_WEIGHTS = [0.1, 0.25, 0.15, 0.2, 0.08, 0.06, 0.06, 0.1]
_time = partial(random_time, decades=(-0.3, 0.9), sigma_power=-0.7, weights=_WEIGHTS)


def draw(rng: np.random.Generator) -> dict:
    life, coin = 10 ** rng.uniform(-6, 9, size=2)
    job = life * 10 ** rng.uniform(-3, 0)
    amount = partial(random_amount, rng)

    def rate(time: float, zero: float, sign: int = 1) -> float | str:
        size = sign * amount(coin / time, -1, 1, zero)
        if rng.random() < 0.6:
            return size
        exponent = rng.choice([-0.5, 0.5, 1, 2])
        return f"power(coefficient={size / time**exponent:.4g}, exponent={exponent})"

    drawn = {
        "lifetime": _time(rng, life),
        "repair_time": None if rng.random() < 0.25 else _time(rng, job),
        "replacement_cost": amount(coin, -0.5, 0.5, zero=0.05),
        "failure_cost": amount(coin, -0.2, 2, zero=0.05),
        "operating_cost_rate": rate(life, zero=0.4, sign=rng.choice([1, 1, -1])),
        "repair_cost_rate": rate(job, zero=0.1),
        "discount_rate": amount(1 / life, -7 if rng.random() < 0.3 else -2, 1, zero=0.5),
        "seed": int(rng.integers(1000)),
    }
    if rng.random() < 0.4:
        drawn |= {"current_age": amount(life, -1, 0.3, zero=0.1), "time_unit": "hours"}
    if drawn["repair_time"] is None and drawn["replacement_cost"] and rng.random() < 0.6:
        period = amount(life, -1, 0, zero=0)
        drawn |= {"forecast_horizon": period * int(rng.integers(1, 30)), "forecast_period": period}
    return drawn | {"currency": "EUR" if rng.random() < 0.5 else None}
