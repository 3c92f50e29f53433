"""Random parameter sets for the chapter on Zijlstra."""

import numpy as np


def _time(rng: np.random.Generator, scale: float) -> str:
    shape = 10 ** rng.uniform(-0.3, 0.9)
    sample = ", ".join(f"{x:.2g}" for x in scale * rng.lognormal(size=rng.integers(1, 25)))
    forms = [
        f"exponential(mean={scale:.4g})",
        f"weibull(shape={shape:.3g}, scale={scale:.4g})",
        f"gamma(shape={shape:.3g}, scale={scale / shape:.4g})",
        f"lognormal(median={scale:.4g}, sigma={shape**-0.7:.3g})",
        f"uniform(low={scale / 2:.4g}, high={2 * scale:.4g})",
        f"hypoexponential(rates=[{2 / scale:.4g}, {shape / scale:.4g}])",
        f"constant({scale:.4g})",
        f"empirical(times=[{sample}])",
    ]
    return forms[rng.choice(len(forms), p=[0.1, 0.25, 0.15, 0.2, 0.08, 0.06, 0.06, 0.1])]


def draw(rng: np.random.Generator) -> dict:
    life, coin = 10 ** rng.uniform(-6, 9, size=2)
    job = life * 10 ** rng.uniform(-3, 0)

    def amount(unit: float, low: float, high: float, zero: float) -> float:
        return 0.0 if rng.random() < zero else float(f"{unit * 10 ** rng.uniform(low, high):.4g}")

    def rate(time: float, zero: float, sign: int = 1) -> float | str:
        size = sign * amount(coin / time, -1, 1, zero)
        if rng.random() < 0.6:
            return size
        exponent = rng.choice([-0.5, 0.5, 1, 2])
        return f"power(coefficient={size / time**exponent:.4g}, exponent={exponent})"

    return {
        "lifetime": _time(rng, life),
        "repair_time": None if rng.random() < 0.25 else _time(rng, job),
        "replacement_cost": amount(coin, -0.5, 0.5, zero=0.05),
        "failure_cost": amount(coin, -0.2, 2, zero=0.05),
        "operating_cost_rate": rate(life, zero=0.4, sign=rng.choice([1, 1, -1])),
        "repair_cost_rate": rate(job, zero=0.1),
        "discount_rate": amount(1 / life, -7 if rng.random() < 0.3 else -2, 1, zero=0.5),
        "seed": int(rng.integers(1000)),
    }
