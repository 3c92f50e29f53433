"""The policies that are nearly as good as the best, and the digits that the best then deserves.

Near its optimum a cost is flat, so a whole band of values serves, and a round one among them is
as good as the exact one. Say a cost is 1/x + x/493², and may rise by 1%:

>>> band = near_optimal_band(lambda x: 1 / x + x / 493**2 <= 1.01 * 2 / 493, best=493)
>>> band.rounded()
490.0
>>> band.words(Units("hours"))
'from 430 to 560 hours'

An age limit that sits on a recorded failure is only rounded down, and never past the one before:

>>> Band(low=38, best=41.57, high=44).rounded(jumps=[41.2, 41.57, 48.4])
41.5
"""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maintlib.core.checks import Floats
from maintlib.core.formatting import Units, written
from maintlib.probability.discrete import Discrete
from maintlib.probability.laws import Distribution

NEARLY = 0.01
"""A policy is nearly as good if it costs no more than this share above the least."""
_NUDGE = 0.2
"""Rounding moves a value by at most this share of the way from the optimum to the band's end. So
a smooth cost rises by 4% of what the band allows, which the three digits of a cost hardly show."""
_FINEST = 1e-6
"""An end is found to this share of the gap between two trials."""
_MOST_JUMPS = 300


class Band(NamedTuple):
    """Every value from `low` to `high` is nearly as good as `best`. Any of them may be infinite."""

    low: float
    best: float
    high: float

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    def rounded(
        self,
        jumps: ArrayLike = (),
        side: Literal["left", "right"] = "left",
        keeps_saving: Callable[[float], object] = lambda x: True,
    ) -> float:
        """`best`, to the fewest digits that keep it well inside the band, and two at least.

        It steps over none of `jumps`: the recorded times at which the cost jumps, and any value
        that the advice is compared with, such as the time left now. A value on a jump counts as
        lying to that `side` of it. Where a saving is quoted that may be slighter than the
        band allows for, give `keeps_saving`. Write the result with `units.time(x, None)`.
        """
        low, best, high = self
        jumps = np.sort(np.ravel(jumps))

        def serves(x: float) -> bool:
            is_near = _NUDGE * (low - best) <= x - best <= _NUDGE * (high - best)
            is_same_side = jumps.searchsorted(x, side) == jumps.searchsorted(best, side)
            return bool(is_near and is_same_side and keeps_saving(x))

        return _roundest(best, serves)

    def words(self, units: Units) -> str:
        """As in "from 430 to 560 hours", "up to 560 hours", or "of 430 hours or more".

        The ends are rounded inwards, so that what is said of them stays true.
        """

        def inwards(end: float) -> float:
            way = (self.best if self.best < math.inf else 2 * end) - end
            return _roundest(end, lambda x: min(0, way) <= (x - end) / _NUDGE <= max(0, way))

        low, high = map(inwards, self.ends)
        if math.isinf(high):
            return f"of {units.time(low, None)} or more"
        start = f"from {written(low, None)}" if low else "up"
        return f"{start} to {units.time(high, None)}"


def near_optimal_band(
    is_good: Callable[[Floats], Any],
    best: float,
    trials: ArrayLike | None = None,
    at_once: int = 32,
) -> Band:
    """The unbroken band about `best` in which a policy is nearly as good.

    Parameters
    ----------
    is_good
        Whether each of an array of values is nearly as good.
    best
        The optimum, which may be 0 or infinite.
    trials
        Values to try first, close enough together that `is_good` changes at most once between
        two. The band reaches no further than they do, so include 0 and infinity where they are
        policies. By default they run from a thousandth of `best` to a thousand times it.
    at_once
        How many values to try in each step that closes in on an end. 1 is bisection, which is
        quickest where each value is computed by itself.
    """

    def end(outwards: Floats, passed: Floats) -> float:
        if passed.all():
            return float(outwards[-1])
        for _ in range(math.ceil(math.log(1 / _FINEST, at_once + 1))):
            inside, outside = outwards[passed.argmin() - 1], outwards[passed.argmin()]
            if math.isinf(inside) or math.isinf(outside):
                break
            outwards = np.linspace(inside, outside, at_once + 2)
            passed = np.concatenate([[True], is_good(outwards[1:-1]), [False]])
        return float(outwards[passed.argmin() - 1])

    x = np.union1d(best * np.geomspace(1e-3, 1e3, 60) if trials is None else trials, best)
    passed, below, above = is_good(x) | (x == best), x <= best, x >= best
    return Band(end(x[below][::-1], passed[below][::-1]), best, end(x[above], passed[above]))


def jumps(law: Distribution) -> Floats:
    """The times that `law` takes with a chance above 0, at each of which a cost jumps."""
    return law.atoms if isinstance(law, Discrete) else np.empty(0)


def about_jumps(law: Distribution) -> Floats:
    """The greatest of those jumps, and the times on either side of each."""
    atoms = jumps(law)[np.argsort(getattr(law, "weights", ()))[-_MOST_JUMPS:]]
    return np.concatenate([np.nextafter(atoms, 0), atoms, np.nextafter(atoms, math.inf)])


def trials_over(law: Distribution, limit: float) -> Floats:
    """Limits on a time of that `law`, from 0 to infinity, between which a cost is plain."""
    middle = limit if 0 < limit < math.inf else float(law.isf(0.25)) or 1.0
    spread = middle * np.geomspace(1e-3, 30, 61)
    quantiles = law.isf(np.concatenate([np.linspace(0.02, 0.98, 25), np.geomspace(1e-9, 0.01, 8)]))
    return np.concatenate([[0, math.inf], spread, quantiles, about_jumps(law)])


def _roundest(x: float, serves: Callable[[float], bool]) -> float:
    """`x`, rounded up or down to the fewest digits that serve."""
    for digits in range(2, 11) if 0 < x < math.inf else ():
        ways = [Context(digits, rounding) for rounding in (ROUND_FLOOR, ROUND_CEILING)]
        either = [float(way.create_decimal(str(x))) for way in ways]
        if fitting := [y for y in either if serves(y)]:
            return min(fitting, key=lambda y: abs(y - x))
    return x
