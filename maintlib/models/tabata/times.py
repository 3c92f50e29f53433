"""A repair time, or the life that remains at some age, with the integrals that costs are made of.

Survival is handled as a logarithm, because a unit that is repaired again and again reaches ages
at which a new unit's chance of survival underflows.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintlib.checks import Floats
from maintlib.errors import AccuracyError
from maintlib.probability.discrete import Discrete
from maintlib.probability.laws import is_scipy, parameters
from maintlib.probability.quadrature import ImproperIntegral, RunningIntegral, knots

# How far down scipy's logsf keeps its digits. Other families may subtract from 1.
_TRUSTED = {"expon": -math.inf, "weibull_min": -math.inf, "lognorm": -math.inf, "gamma": -600.0}
# The exp-sinh rule on (0, ∞), which suits exponential tails and powers alike.
_STEPS = np.arange(-48, 61) / 12
_NODES = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _NODES * np.cosh(_STEPS) * np.pi / 24


def _log_survival(law: Any, t: Floats) -> Floats:
    """log P(X > t), taken from the density where scipy's own value is noise or has underflowed."""
    with np.errstate(all="ignore"):
        logs = np.array(law.logsf(t), dtype=float)
        if not is_scipy(law):
            return logs
        far = ~(logs >= _TRUSTED.get(law.dist.name, -9.0))
        if far.any() and math.isinf(law.support()[1]):
            at = t[far][:, None]
            here = law.logpdf(at)
            decay = np.clip(1e-6 / np.abs(here - law.logpdf(at * (1 + 1e-6))), 0, 1) * at
            ratios = np.nan_to_num(np.exp(law.logpdf(at + decay * _NODES) - here), posinf=0)
            logs[far] = here[:, 0] + np.log(decay[:, 0] * (ratios @ _WEIGHTS))
    return np.where(np.isnan(logs), -np.inf, logs)


class Time:
    """The time X with the distribution `law`, or what is left of it once it has outlasted `age`.

    `start` and `end` bound X. If its mass sits on points, `points` is their distribution. A life
    that cannot outlast `age` has nothing left: X is 0.
    """

    def __init__(self, law: Any, age: float | None = None, marks: Floats | None = None) -> None:
        self._law, self._age = law, age or 0.0
        self._marks = knots(law) if marks is None else marks
        self.start, self.end = (max(float(t) - self._age, 0.0) for t in law.support())
        self.points = law if isinstance(law, Discrete) else None
        if not self.end:
            self.points = Discrete(np.zeros(1), np.zeros(1))
        elif self.points and age is not None:
            later = law.atoms[law.atoms > age]
            self.points = Discrete(later - age, law.sf(later) / law.sf(age))
            self.start = float(later[0] - age)

    def after(self, age: float) -> "Time":
        """What is left of the whole time at `age`."""
        return Time(self._law, age, self._marks)

    @cached_property
    def _weibull(self) -> tuple[float, float] | None:
        """The shape and scale of a Weibull or exponential law, whose hazard has a closed form."""
        if is_scipy(self._law) and self._law.dist.name in ("expon", "weibull_min"):
            given = parameters(self._law)
            return None if given["loc"] else (float(given.get("c", 1)), float(given["scale"]))
        return None

    @cached_property
    def _spent(self) -> float:
        """The cumulative hazard up to the age."""
        spent = -float(_log_survival(self._law, np.array([self._age]))[0]) if self._age else 0.0
        if spent > 1e6:
            raise AccuracyError(
                f"The age {self._age:g} lies so far in the tail of the lifetime that the life "
                "which remains cannot be computed."
            )
        return spent

    def hazard(self, t: ArrayLike) -> Floats:
        """The cumulative hazard, −log P(X > t)."""
        t = np.asarray(t, dtype=float)
        if self.points:
            return -self.points.logsf(t)
        if not self._weibull:
            return np.maximum(-_log_survival(self._law, self._age + t) - self._spent, 0)
        shape, scale = self._weibull
        with np.errstate(all="ignore"):
            # The difference of two powers, in a form that does not cancel at a great age.
            share = -np.expm1(-shape * np.log1p(t / self._age)) if self._age else 1.0
            return np.where(t > 0, ((self._age + t) / scale) ** shape * share, 0.0)

    def sf(self, t: ArrayLike) -> Floats:
        return np.exp(-self.hazard(t))

    def cdf(self, t: ArrayLike) -> Floats:
        return -np.expm1(-self.hazard(t))

    @cached_property
    def typical(self) -> float:
        """A time of the size of X, near its median."""
        return float(self.edges[np.append(self.sf(self.edges[:-1]) <= 0.5, True).argmax()])

    @cached_property
    def edges(self) -> Floats:
        """Increasing positive times that bracket the features of X, or just 0 if X is 0."""
        if self.points:
            return self.points.atoms[self.points.atoms > 0] if self.end else np.zeros(1)
        edges = self._marks[self._marks > self._age * (1 + 1e-9)] - self._age
        if self._age and (edges.size < 8 or self.hazard(edges[-1]) < 30):
            # An old unit has outlived the quantiles of a new one.
            probes = self._age * 4.0 ** np.arange(-60, 40)
            hazards = self.hazard(probes)
            first, last = np.searchsorted(np.maximum.accumulate(hazards), [1e-2, 40])
            edges = np.union1d(edges, probes[max(first - 1, 0) : last + 1])
        return edges

    def edges_to(self, limit: float) -> Floats:
        return np.append(self.edges[(self.edges > 0) & (self.edges < limit)], limit)

    @cached_property
    def _capped(self) -> ImproperIntegral:
        return ImproperIntegral(self.sf, self.edges)

    def capped(self, limit: ArrayLike) -> Any:
        """E[min(X, limit)]. With no limit it is the mean, which may be infinite."""
        if not self.points:
            return self._capped(limit)
        atoms, limit = self.points.atoms, np.minimum(limit, self.end)
        ended = np.append(0, np.cumsum(self.points.weights * atoms))
        return ended[np.searchsorted(atoms, limit, side="right")] + limit * self.points.sf(limit)

    def shortfall(self, limit: ArrayLike) -> Any:
        """E[max(limit − X, 0)], which keeps its digits when X seldom ends before `limit`."""
        limit = np.asarray(limit, dtype=float)
        top = float(limit.max(initial=0))
        if self.points:
            corners = np.append(self.points.atoms, max(top, self.end) * 2 + 1e-300)
            areas = np.cumsum(np.diff(corners) * self.points.cdf(corners[:-1]))
            return np.interp(limit, corners, np.append(0, areas))
        if not (top and (lift := float(self.cdf(top)))):
            return np.zeros_like(limit)
        # Adding a constant keeps the quadrature from chasing the rounding error of a tiny cdf.
        if self._age and not self._weibull:
            lift += 1e-3 * (1 + self._spent)
        lifted = RunningIntegral(lambda t: lift + self.cdf(t), self.edges_to(top))
        return np.where(limit > self.start, np.maximum(lifted(limit) - lift * limit, 0), 0.0)

    def sampler(self, limit: float, rng: np.random.Generator) -> Any:
        """A function that draws X for units that have outlasted the given times.

        A draw beyond `limit` may come back as infinity.
        """
        if points := self.points:
            return lambda past: points.isf(points.sf(past) * rng.random(past.size) * (1 - 1e-11))
        # The cumulative hazard is inverted from a table, since a quantile would underflow.
        top, near = min(limit, self.end), np.geomspace(1e-12, 1, 41)
        marks = np.unique([0, *self.edges_to(top), *top * near, *top * (1 - near)])
        marks = np.union1d(marks, np.linspace(0, top, 65))
        times = np.interp(np.arange(32 * marks.size - 31) / 32, np.arange(marks.size), marks)
        hazards = np.minimum(np.maximum.accumulate(self.hazard(times)), 1e300)

        def draw(past: Floats) -> Floats:
            reached = np.interp(past, times, hazards) + rng.exponential(size=past.size)
            ends = np.interp(reached, hazards, times, right=top if top < limit else np.inf)
            return np.maximum(ends, past)

        return draw
