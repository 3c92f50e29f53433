"""Random parameter sets for the chapter on Dohi et al."""

import numpy as np


def _time(rng: np.random.Generator, scale: float) -> str:
    shape = 10 ** rng.uniform(-0.4, 0.8)
    sample = ", ".join(f"{x:.2g}" for x in scale * rng.lognormal(size=rng.integers(1, 25)))
    forms = [
        f"exponential(mean={scale:.4g})",
        f"weibull(shape={shape:.3g}, scale={scale:.4g})",
        f"gamma(shape={shape:.3g}, scale={scale / shape:.4g})",
        f"lognormal(median={scale:.4g}, sigma={1 / shape:.3g})",
        f"uniform(low={scale / 2:.4g}, high={2 * scale:.4g})",
        f"hypoexponential(rates=[{2 / scale:.4g}, {shape / scale:.4g}])",
        f"constant({scale:.4g})",
        f"empirical(times=[{sample}])",
    ]
    return forms[rng.integers(len(forms))]


def draw(rng: np.random.Generator) -> dict:
    hour, coin = 10 ** rng.uniform(-6, 9, size=2)

    def amount(unit: float, low: float, high: float, zero: float = 0.1) -> float:
        return 0.0 if rng.random() < zero else float(f"{unit * 10 ** rng.uniform(low, high):.4g}")

    return {
        "lifetime": _time(rng, amount(hour, -1, 3, zero=0)),
        "repair_time": _time(rng, hour),
        "lead_time": amount(hour, -1.5, 1),
        "repair_cost_rate": amount(coin / hour, -1, 1),
        "shortage_cost_rate": amount(coin / hour, -1, 1),
        "order_cost": amount(coin, -1.5, 1.5),
        "discount_rate": amount(1 / hour, -7 if rng.random() < 0.4 else -2, 1, zero=0),
        "seed": int(rng.integers(1000)),
    }
