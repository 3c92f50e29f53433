"""Age replacement for whole fleets of Weibull lives, where the optimum is one monotone root.

Time is in units of the scale: x is the age, a the discount rate and z = x^k the cumulative hazard.
With L = ∫ e^(−au) F̄ du and P = ∫ e^(−au) dF up to x, and r the hazard, the best age solves

    r L − P = c₂ / (c₁ − c₂).

The left side rises from 0 if k > 1. Otherwise, or if c₁ ≤ c₂, the best age is "never".
"""

import math
from typing import Any

import numpy as np
from scipy import special

from maintlib.checks import Floats
from maintlib.models.zijlstra.phase import UNREACHED

_NEVER = math.log(-math.log(UNREACHED))
_BLOCK = 2048  # assets at a time, so that the work stays in cache and memory stays flat

# The tanh-sinh rule on (0, 1), which is indifferent to the singularity of u^k at 0. The step
# is fine enough for 1e-11 at the steepest life that `covers` allows.
_STEP = 1 / 20
_t = np.arange(-61, 62) * _STEP
_NODES = special.expit(np.pi * np.sinh(_t))
_WEIGHTS = _STEP * np.pi * np.cosh(_t) * _NODES * _NODES[::-1]


def covers(k: Any, a: Any, c2: Any) -> Any:
    """Whether these formulas meet the library's accuracy. The general method takes the rest."""
    return (c2 > 0) & (k >= 0.2) & ((a == 0) | (k <= 50)) & (a < 1e100)


def _integrals(k: Floats, a: Floats, x: Floats, z: Floats) -> tuple[Floats, Floats]:
    """L and P."""
    if not a.any():
        length = special.gamma(1 + 1 / k) * special.gammainc(1 / k, z)
        return np.where(z < 1e-17, x, length), -np.expm1(-z)
    # Beyond the end, the unit has failed or the discount has vanished.
    end = np.minimum(np.minimum(x, (36 + 3 / k) ** (1 / k)), (40 + 2 * k) / a)
    z_end = end**k
    decay = np.exp((-a * end)[:, None] * _NODES)
    hazard = -z_end[:, None] * _NODES ** k[:, None]
    failed = (decay * -np.expm1(hazard)) @ _WEIGHTS
    length = end * (decay @ _WEIGHTS - failed)
    return length, a * end * failed - np.exp(-a * end) * np.expm1(-z_end)


def _rate(k: Floats, a: Floats, c1: Floats, c2: Floats, x: Floats) -> tuple[Floats]:
    z = x**k
    length, failed = _integrals(k, a, x, z)
    spared = np.where(np.isinf(z), 0, np.exp(-a * x - z))
    return ((c1 * failed + c2 * spared) / length,)


def _optimum(k: Floats, a: Floats, c1: Floats, c2: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the logarithms of both sides, against log z, where they are near linear.

    The first guess lies below the root, and the steps climb to it. An asset leaves the loop when
    it has converged or passed "never", so that it disturbs no other.
    """
    goal = np.log(c2 / (c1 - c2))
    y = np.where((k > 1) & (c1 > c2), goal - np.log(k - 1), math.inf)
    active = np.flatnonzero(y < _NEVER)
    for _ in range(40):
        if not active.size:
            break
        shape, log_z = k[active], y[active]
        x, z = np.exp(log_z / shape), np.exp(log_z)
        length, failed = _integrals(shape, a[active], x, z)
        gain = z / x * length
        side = shape * gain - failed
        step = (goal[active] - np.log(side)) * side / ((shape - 1) * gain)
        y[active] = log_z = log_z + step
        active = active[(np.abs(step) > 1e-6) & (log_z < _NEVER)]
    y[active] = math.nan
    x = np.exp(y / k)
    g = (c1 - c2) * k * np.exp(y - y / k) - a * c2
    x[y >= _NEVER] = math.inf
    # The identity for g cancels under heavy discounting, and does not hold at infinity.
    if (direct := (y >= _NEVER) | (g < a * c2)).any():
        g[direct] = _rate(k[direct], a[direct], c1[direct], c2[direct], x[direct])[0]
    return x, g


def optimum_alone(k: float, c1: float, c2: float) -> tuple[float, float] | None:
    """The same steps for one undiscounted asset, in plain floats, which a sweep needs for speed.

    It gives `None` where the case is extreme, and leaves that to `optimum`.
    """
    mean = math.gamma(1 + 1 / k)
    if k <= 1 or c1 <= c2:
        return math.inf, c1 / mean
    goal = math.log(c2) - math.log(c1 - c2)
    y = goal - math.log(k - 1)
    for _ in range(40 if y > -39 else 0):
        if y >= _NEVER:
            return math.inf, c1 / mean
        z, hazard = math.exp(y), math.exp(y - y / k)
        gain = hazard * mean * float(special.gammainc(1 / k, z))
        if (side := k * gain + math.expm1(-z)) <= 0:
            break
        y += (step := (goal - math.log(side)) * side / ((k - 1) * gain))
        if abs(step) <= 1e-6 and y < _NEVER:
            return math.exp(y / k), (c1 - c2) * k * math.exp(y - y / k)
    return None


def _in_blocks(work: Any, outputs: int, k: Floats, a: Floats, *rest: Floats) -> Floats:
    results = np.empty((outputs, k.size))
    with np.errstate(all="ignore"):
        if k.size == 1:
            return np.array(work(k, a, *rest))
        for group in np.flatnonzero(a == 0), np.flatnonzero(a):
            for start in range(0, group.size, _BLOCK):
                block = group[start : start + _BLOCK]
                results[:, block] = work(*(column[block] for column in (k, a, *rest)))
    return results


def rate(k: Floats, a: Floats, c1: Floats, c2: Floats, x: Floats) -> Floats:
    """The cost rate g at the age limit x, for flat arrays of assets."""
    return _in_blocks(_rate, 1, k, a, c1, c2, x)[0]


def optimum(k: Floats, a: Floats, c1: Floats, c2: Floats) -> Floats:
    """The best x and its g, as two rows. They are NaN for an asset that did not converge."""
    return _in_blocks(_optimum, 2, k, a, c1, c2)
