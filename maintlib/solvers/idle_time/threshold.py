"""The paper's critical time, and a test of whether it is exact.

A repair that takes T and is followed by a life L buys min(L, x − T) of work before the planned
replacement, or none if T > x. With W(x) the mean of that, the paper's G_y(x) is K − C W(x), and

    W(x) = ∫ P(L > u) P(T ≤ x − u) du over 0 < u < x.

W rises from 0 to the mean of L, so G_y has one root or none. Costs are counted here in units of
idle time: `price` is K/C.
"""

import math
from functools import cache

import numpy as np
from scipy import special
from scipy.optimize import brentq

from maintlib.core.checks import Floats
from maintlib.core.errors import AccuracyError
from maintlib.probability.discounting import Time
from maintlib.probability.discrete import Discrete
from maintlib.probability.quadrature import CumulativeIntegral

TIE = 1e-12
"""A repair that gains less than this share of its price only breaks even, and is not made."""


def work(life: Time, repair: Time, x: float, price: float) -> float:
    """W(x), to about 1e-11 of its sum with `price`."""
    if x <= repair.start or not life.end:
        return 0.0
    if math.isinf(x):
        return float(life.restricted_mean(x))
    if repair.points:
        done = repair.points.atoms < x
        return float(
            repair.points.weights[done] @ life.restricted_mean(x - repair.points.atoms[done])
        )
    if life.points:
        ends = life.points.atoms < x
        spare = repair.shortfall(x - np.append(0, life.points.atoms[ends]))
        return float(spare[0] - life.points.weights[ends] @ spare[1:])

    # Either factor may be singular at its own end, so the range is folded about its middle. The
    # constant keeps the quadrature from chasing values that are negligible beside the price.
    pedestal = min(price / x, 1.0) or 1e-6

    def folded(s: Floats) -> Floats:
        both = np.stack([s, x - s])
        return pedestal + (life.sf(both) * repair.cdf(both)[::-1]).sum(axis=0)

    marks = np.append(life.edges, repair.edges)
    marks = np.minimum(marks, x - marks)
    edges = np.unique(np.append(marks[marks > 1e-12 * min(x, life.typical)], x / 2))
    integral = CumulativeIntegral(folded, edges, early=x / 2)
    return max(float(integral(x / 2)) - pedestal * x / 2, 0.0)


def critical_time(life: Time, repair: Time, price: float) -> float:
    """The time left above which one last repair pays, or `inf`."""
    if life.end <= price or life.sf(1e-14 * price) == 0:
        return math.inf
    if not price:
        return repair.start

    @cache
    def gain(x: float) -> float:
        return work(life, repair, x, price) / price - 1

    low, high = repair.start + price, repair.typical + 1.5 * price
    if gain(high) <= TIE and gain(math.inf) <= TIE:
        return math.inf
    while gain(high) < 0:
        low, high = high, high * (2 if high < 8 * (repair.typical + price) else 16)
        if high > 1e290:
            raise AccuracyError("The critical time is finite, but too large for floating point.")
    if gain(low) >= 0:
        return low
    return float(brentq(gain, low, high, xtol=1e-300, rtol=1e-11, maxiter=500))


def later_share(life: Time, repair: Time, x: float) -> float:
    """The most work that a later repair can buy, as a share of the W(x) that this one buys.

    Repairs keep the age here. A failure after v more of work leaves at most x − v, so a last
    repair then buys at most the part of W's integral beyond v, over P(L > v). If that is never
    worth the price, then no later repair pays: the last one that did would have to pay alone.
    """
    geometric = x * np.geomspace(1e-9, 1, 129)
    v = np.concatenate([np.linspace(0, x, 129), geometric, life.edges, x - repair.edges])
    v = np.unique(v[(v >= 0) & (v <= x)])
    # Survival is kept as a logarithm, since repairs carry a unit to ages where it underflows.
    hazard = np.maximum.accumulate(np.minimum(life.cumulative_hazard(v), 1e300))
    within = 1.0 if life.points else special.exprel(-np.diff(hazard))
    pieces = np.diff(v) * within * repair.cdf(x - (v[:-1] + v[1:]) / 2)
    with np.errstate(divide="ignore"):
        beyond = np.logaddexp.accumulate((np.log(pieces) - hazard[:-1])[::-1])[::-1]
    can_fail = np.isin(v[:-1], life.edges) if life.points else v[:-1] >= life.start
    bought = np.exp((beyond + hazard[:-1])[can_fail & (hazard[:-1] < 1e9)])
    return float(bought.max(initial=0) / np.exp(beyond[0])) if beyond[0] > -700 else math.inf


def tabulated(time: Time) -> Time:
    """`time` on some hundreds of points, for which W is a quick sum that is good to about 1e-3."""
    if time.points:
        return time
    edges = np.append(time.edges[0] * 1e-4, time.edges)
    ends = edges[:-1], edges[1:]
    cuts = np.union1d(np.linspace(*ends, 17), np.geomspace(*ends, 17))
    survival = np.append(np.minimum.accumulate(time.sf(cuts[:-1])), 0)
    return Time(Discrete((np.append(0, cuts[:-1]) + cuts) / 2, survival))
