"""Awkward random cases of Dohi et al.'s model, against the paper's equations in mpmath.

Each time comes with its partial transform E[e^(−βX); X ≤ t], found without maintlib.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import stats

from benchmarks.draws.common import random_amount
from maintlib import Constant, Empirical, RepairOrOrder
from maintlib.probability.laws import Distribution

DIGITS = 250
Transform = Callable[[mp.mpf, mp.mpf], mp.mpf]


class Known(NamedTuple):
    law: Distribution
    transform: Transform


def gamma(shape: float, scale: float, start: float = 0) -> Known:
    def transform(β, t):
        grown = 1 + β * scale
        reach = max(t - start, 0) * grown / scale
        if reach > shape + 1000 * (1 + math.sqrt(shape)):
            reach = mp.inf
        return mp.exp(-β * start) * grown**-shape * mp.gammainc(shape, 0, reach, regularized=True)

    return Known(stats.gamma(shape, start, scale), transform)


def uniform(low: float, high: float) -> Known:
    def transform(β, t):
        end = min(max(t, mp.mpf(low)), mp.mpf(high))
        area = (mp.exp(-β * low) - mp.exp(-β * end)) / β if β else end - low
        return area / (mp.mpf(high) - low)

    return Known(stats.uniform(low, high - low), transform)


def levy(scale: float) -> Known:
    """A time with no mean."""

    def transform(β, t):
        root = mp.sqrt(2 * scale * β)
        if t in (0, mp.inf):
            return mp.exp(-root) if t else 0
        a, b = mp.sqrt(scale / (2 * t)), mp.sqrt(β * t)
        return (mp.exp(-root) * mp.erfc(a - b) + mp.exp(root) * mp.erfc(a + b)) / 2

    return Known(stats.levy(scale=scale), transform)


def folded_normal(centre: float, scale: float) -> Known:
    """scipy's distribution function for it is mostly rounding error where it first leaves 0."""

    def transform(β, t):
        b = β * scale

        def half(c):
            return mp.exp(b * b / 2 - b * c) * (mp.ncdf(c - b) - mp.ncdf(c - b - t / scale))

        return half(mp.mpf(centre)) + half(-mp.mpf(centre))

    return Known(stats.foldnorm(centre, scale=scale), transform)


def atoms(law: Distribution, weights: dict[float, float]) -> Known:
    return Known(law, lambda β, t: sum(w * mp.exp(-β * x) for x, w in weights.items() if x <= t))


# Families in which log X is a shifted and stretched Z: the law, and Z's distribution function
# and log density.
_LOG_FAMILIES = {
    "weibull": (
        lambda shape, scale: stats.weibull_min(shape, scale=scale),
        lambda z: -mp.expm1(-mp.exp(min(z, 10))),
        lambda z: z - np.exp(z),
    ),
    "lognormal": (
        lambda shape, scale: stats.lognorm(1 / shape, scale=scale),
        mp.ncdf,
        stats.norm.logpdf,
    ),
    "fisk": (
        lambda shape, scale: stats.fisk(shape, scale=scale),
        lambda z: 1 / (1 + mp.exp(-z)),
        stats.logistic.logpdf,
    ),
}


def _positive_integral(log_f: Callable[[np.ndarray], np.ndarray], end: float) -> mp.mpf:
    """The integral of exp(log_f) up to `end`, by Gauss's rule wherever it is not negligible."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    with np.errstate(all="ignore"):
        z = np.linspace(min(end, 0) - 700, min(end, 700), 20_001)
        logs = log_f(z)
        if not np.isfinite(top := logs.max()):
            return mp.mpf(0)
        alive = np.flatnonzero(logs > top - 50)
        edges = np.linspace(z[max(alive[0] - 1, 0)], z[min(alive[-1] + 1, z.size - 1)], 1001)
        half = (edges[-1] - edges[0]) / 2000
        values = np.exp(log_f(edges[:-1, None] + half * (1 + nodes)) - top)
    return mp.exp(top) * half * (values @ weights).sum()


def log_family(family: str, shape: float, scale: float) -> Known:
    """These have no closed form. Of the transform and what it lacks, the less is integrated."""
    build, cdf, log_pdf = _LOG_FAMILIES[family]

    def transform(β, t):
        end = shape * mp.log(t / scale)
        if not β or not t:
            return cdf(end)

        def exponent(z):
            return -float(β) * scale * np.exp(z / shape)

        kept = _positive_integral(lambda z: log_pdf(z) + exponent(z), float(end))
        lost = _positive_integral(lambda z: log_pdf(z) + np.log(-np.expm1(exponent(z))), float(end))
        return kept if kept < lost else cdf(end) - lost

    return Known(build(shape, scale), transform)


def exact(model: RepairOrOrder, life: Transform, repair: Transform) -> Callable:
    """V and q from equations (1) to (3), which is safe only with a great many digits."""
    β, L = mp.mpf(model.discount_rate), model.lead_time
    k = (mp.mpf(model.repair_cost_rate) + model.shortage_cost_rate) / β
    ℓ, arrival = life(β, mp.inf), mp.exp(-β * L)
    order = model.shortage_cost_rate * (1 - arrival) / β + model.order_cost * arrival

    def both(t):
        t = mp.mpf(t)
        p, ψ, end = repair(mp.mpf(0), t), repair(β, t), mp.exp(-β * t)
        cycle, δ = ℓ * (k * (p - ψ) + order * (1 - p)), ℓ * (ψ + arrival * (1 - p))
        return cycle / (1 - δ), (k * (1 - end) - order) * (1 - δ) - (arrival - end) * cycle

    return both


def faults(model: RepairOrOrder, life: Transform, repair: Transform, limits: list) -> list[str]:
    """What is wrong with the model's costs at `limits`, and with its optimum."""
    best = model.optimize()
    limit, found = best.repair_limit, []
    with mp.workdps(DIGITS):
        both = exact(model, life, repair)
        for t, cost in zip([*limits, limit], [*model.cost(limits), best.cost], strict=True):
            # Below this floor, the digits of the check have run out.
            if not math.isclose(cost, right := float(both(t)[0]), rel_tol=1e-8, abs_tol=1e-200):
                found.append(f"cost({t!r}) is {cost!r}, and not {right!r}")
        if math.isinf(limit):
            is_root = both(limit)[1] <= 0
        elif limit == 0:
            is_root = both(0)[1] == 0
        else:
            is_root = both(limit * (1 - 1e-7))[1] < 0 < both(limit * (1 + 1e-7))[1]
    if not is_root:
        found.append(f"the best limit is not {limit!r}")
    return found


def _time(rng: np.random.Generator, scale: float) -> tuple[str, Known]:
    """A time of about that `scale`: heavy-tailed, shifted, nearly constant or a sample."""
    shape = float(f"{10 ** rng.uniform(-0.6, 1.8):.3g}")
    match rng.integers(9):
        case 0:
            start = scale * float(rng.choice([0, 0.01, 3]))
            return f"gamma({shape}, {scale / shape}, {start})", gamma(shape, scale / shape, start)
        case 1:
            high = scale * (1 + shape**-2)
            return f"uniform({scale}, {high})", uniform(scale, high)
        case 2:
            return f"levy({scale})", levy(scale)
        case 3:
            centre = min(shape, 12)
            return f"folded_normal({centre}, {scale / 5})", folded_normal(centre, scale / 5)
        case 4:
            times = [scale * int(x) / 4 for x in (4, *rng.integers(0, 30, 7))]
            return f"sample {times}", atoms(
                Empirical(times), {x: times.count(x) / 8 for x in times}
            )
        case 5:
            return f"constant {scale}", atoms(Constant(scale), {scale: 1})
    family = str(rng.choice(list(_LOG_FAMILIES)))
    return f"log_family({family!r}, {shape}, {scale})", log_family(family, shape, scale)


def hunt(cases: int, seed: int) -> list[str]:
    """The failures among so many random cases."""
    rng, failures = np.random.default_rng(seed), []
    for _ in range(cases):
        hour, coin = (random_amount(rng, 1, -4, 6, zero=0) for _ in range(2))
        life_name, life = _time(rng, random_amount(rng, hour, -1.5, 3, zero=0))
        repair_name, repair = _time(rng, hour)
        amounts = {
            "lead_time": random_amount(rng, hour, -2, 1.5, zero=0.15),
            "repair_cost_rate": random_amount(rng, coin / hour, -2, 2, zero=0.15),
            "shortage_cost_rate": random_amount(rng, coin / hour, -2, 2, zero=0.25),
            "order_cost": random_amount(rng, coin, -3, 3, zero=0.25),
            "discount_rate": random_amount(rng, 1 / hour, rng.choice([-12, -3]), 0.5, zero=0),
        }
        if not any(amounts[name] for name in ("repair_cost_rate", "shortage_cost_rate")):
            amounts["order_cost"] = coin  # With no cost at all, every limit is a root.
        limits = [0, math.inf, *(random_amount(rng, hour, -3, 2, zero=0) for _ in range(3))]
        try:
            model = RepairOrOrder(lifetime=life.law, repair_time=repair.law, **amounts)
            found = faults(model, life.transform, repair.transform, limits)
        except (ArithmeticError, RuntimeError, ValueError) as error:
            found = [f"{error!r}, at the limits {limits}"]
        failures += [f"life {life_name}, repair {repair_name}, {amounts}: {x}" for x in found]
    return failures
