"""The best age in the commonest case: undiscounted age replacement of a Weibull life.

Time is in units of the scale: x is the age, z = x^k the cumulative hazard and r the hazard. The
mean length of a cycle, L, is an incomplete gamma function, and the best age solves

    r L − F = c₂ / (c₁ − c₂).

The left side rises from 0 if k > 1. Otherwise, or if c₁ ≤ c₂, the best age is "never".
"""

import numpy as np
from scipy import special

from maintlib.core.checks import Floats
from maintlib.solvers.repair_limit.phase import UNREACHED

_NEVER = np.log(-np.log(UNREACHED))


def at_limit(k: Floats, c1: Floats, c2: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The age limit x, and the cost per unit time there."""
    z = x**k
    length = np.where(z < 1e-17, x, special.gamma(1 + 1 / k) * special.gammainc(1 / k, z))
    return x, (c2 * np.exp(-z) - c1 * np.expm1(-z)) / length


def optimum(k: Floats, c1: Floats, c2: Floats, _limit: Floats) -> tuple[Floats, Floats]:
    """The best x and its cost, or NaN for an asset that does not converge.

    This is Newton's method on the logarithms of both sides, against y = log z, where they are near
    linear. The first guess is from the series r L − F = (k − 1) z (1 − z/(2k + 2) + ...).
    A step leaves an error below its own square, so one of 1e-5 is the last.
    """
    goal, mean = np.log(c2 / (c1 - c2)), special.gamma(1 + 1 / k)
    y = np.where((k > 1) & (c1 > c2), goal - np.log(k - 1), np.inf)[()]
    y = y - np.expm1(-np.exp(y)) / (2 * k + 2)  # That is z/(2k + 2), kept small where z is not.
    moving = y < _NEVER  # An asset that has settled stays put, so that no other can affect it.
    for _ in range(40):
        z = np.exp(y)
        gain = np.exp(y - y / k) * mean * special.gammainc(1 / k, z)  # r L / k
        side = k * gain + np.expm1(-z)
        step = np.where(moving, (goal - np.log(side)) * side / ((k - 1) * gain), 0)[()]
        y = y + step
        if not (moving := (abs(step) > 1e-5) & (y < _NEVER)).any():
            break
    never = y >= _NEVER
    cost = np.where(never, c1 / mean, (c1 - c2) * k * np.exp(y - y / k))
    return np.where(never, np.inf, np.exp(y / k)), np.where(moving, np.nan, cost)
