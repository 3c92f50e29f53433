"""Random parameter sets for the chapter on Dohi et al."""

from functools import partial

import numpy as np

from benchmarks.draws.common import random_amount, random_time


def draw(rng: np.random.Generator) -> dict:
    hour, coin = 10 ** rng.uniform(-6, 9, size=2)
    amount = partial(random_amount, rng, zero=0.1)

    return {
        "lifetime": random_time(rng, amount(hour, -1, 3, zero=0)),
        "repair_time": random_time(rng, hour),
        "lead_time": amount(hour, -1.5, 1),
        "repair_cost_rate": amount(coin / hour, -1, 1),
        "shortage_cost_rate": amount(coin / hour, -1, 1),
        "order_cost": amount(coin, -1.5, 1.5),
        "discount_rate": amount(1 / hour, -7 if rng.random() < 0.4 else -2, 1, zero=0),
        "seed": int(rng.integers(1000)),
    }
