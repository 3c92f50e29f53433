"""What a random time is worth under continuous discounting at the rate β.

Two integrals say it all: of the discount e^(−βt), and of the annuity a(t) = (1 − e^(−βt))/β.
Either gives the other, but only by a subtraction that fails under very heavy or very light
discounting, so each has a method of its own. They are taken by parts, because a density may be
infinite.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintlib.checks import Floats
from maintlib.probability.discrete import Discrete
from maintlib.probability.quadrature import RunningIntegral, knots, survival

# Multiples of 1/β. At the last, the discount has left the range of a float.
_DECAYS = np.array([1e-6, 1e-3, 0.1, 1, 3, 10, 25, 50, 100, 200, 400, 750])
_TINY = 1e-290


def annuity(time: ArrayLike, rate: float) -> Any:
    """The present value of 1 per unit time, paid from now until `time`."""
    with np.errstate(over="ignore"):
        return -np.expm1(-rate * np.asarray(time, dtype=float)) / rate


class Discounted:
    """The discounted integrals of the time X, which has the distribution `law`."""

    def __init__(self, law: Any, rate: float) -> None:
        self._law, self._rate = law, rate
        self._start = float(law.support()[0])
        self._sf = survival(law)

    def duration(self, limit: ArrayLike, beside: ArrayLike = 0.0) -> Any:
        """E[a(X); X ≤ limit], to a relative 1e-9 of its sum with `beside`."""
        if isinstance(self._law, Discrete):
            return self._sums[0][np.searchsorted(self._law.atoms, limit, side="right")]
        t = np.asarray(limit, dtype=float)
        capped = self._capped(t)
        total = np.array(capped - annuity(t, self._rate) * self.survival(t))
        # Where few times lie below the limit that difference cancels, so take it inside instead.
        cancels = total + beside < 1e-2 * capped
        total[cancels] = [self._duration_below(end) for end in t[cancels]]
        return total[()]

    @cached_property
    def mean_duration(self) -> float:
        """E[a(X)]."""
        return float(self.duration(np.inf))

    @cached_property
    def transform(self) -> float:
        """The Laplace transform, E[e^(−βX)]."""
        if (lost := self._rate * self.mean_duration) < 0.9:
            return 1 - lost
        return math.exp(-self._rate * self._start) * float(self._discount(np.inf))

    def share(self, limit: ArrayLike) -> Any:
        """The part of the Laplace transform that comes from X ≤ limit, within 1e-9."""
        if self.transform > 0.1:
            lost = self._rate * self.duration(limit, 1 / self._rate)
            return np.clip((self.cdf(limit) - lost) / self.transform, 0, 1)
        if (whole := self._discount(np.inf)) > _TINY:
            return np.clip(self._discount(limit) / whole, 0, 1)
        # All of it then comes from times too unlikely for a float to hold their probability.
        return np.sign(self.cdf(limit))

    def survival(self, t: ArrayLike) -> Any:
        """P(X > t), with its digits kept in the far tail."""
        with np.errstate(all="ignore"):
            return self._sf(t)

    def cdf(self, t: ArrayLike) -> Any:
        """P(X ≤ t), without the warnings and NaNs that scipy gives far in a tail."""
        with np.errstate(all="ignore"):
            values = self._law.cdf(t)
            if (lost := np.isnan(values)).any():
                values = np.where(lost, 1 - self._sf(t), values)[()]
        return values

    @cached_property
    def _edges(self) -> Floats:
        """Times that bracket the features of both the distribution and the discount."""
        decays = _DECAYS / self._rate
        edges = knots(self._law, decays, self._start + decays)
        return edges[: np.searchsorted(edges, self._start + decays[-1]) + 1]

    @cached_property
    def _sums(self) -> list[Floats]:
        terms = annuity(self._law.atoms, self._rate), self._decay(self._law.atoms)
        return [np.append(0, np.cumsum(self._law.weights * term)) for term in terms]

    def _surviving(self, t: Floats) -> Any:
        return np.exp(-self._rate * t) * self.survival(t)

    @cached_property
    def _capped(self) -> RunningIntegral:
        """E[a(min(X, limit))]."""
        return RunningIntegral(self._surviving, self._edges)

    def _duration_below(self, end: float) -> float:
        if (below := self.cdf(end)) < _TINY:
            return 0.0
        edges = np.append(self._edges[self._edges < end], end)
        between = RunningIntegral(lambda t: np.exp(-self._rate * t) * (below - self.cdf(t)), edges)
        return between(end)

    def _decay(self, t: ArrayLike) -> Any:
        """The discount counted from the start of the support, which puts off underflow."""
        with np.errstate(over="ignore"):
            return np.exp(-self._rate * np.maximum(np.subtract(t, self._start), 0))

    def _discount(self, limit: ArrayLike) -> Any:
        """The integral of `_decay` against the distribution, up to `limit`."""
        if isinstance(self._law, Discrete):
            return self._sums[1][np.searchsorted(self._law.atoms, limit, side="right")]
        boundary = self._decay(limit) * self.cdf(limit)
        if self._floor < _TINY:
            return np.zeros_like(boundary)
        lift = self._rate * annuity(limit, self._rate)
        return boundary + self._floor * (self._lifted(limit) - lift)

    # A distribution function is mostly rounding error where it first leaves 0. Adding a known
    # integral of the size of the answer keeps the quadrature from chasing that noise.

    @cached_property
    def _floor(self) -> float:
        return float(np.max(self._decay(self._edges) * self.cdf(self._edges)))

    def _ended(self, t: Floats) -> Any:
        return self._rate * (self._decay(t) * self.cdf(t) / self._floor + np.exp(-self._rate * t))

    @cached_property
    def _lifted(self) -> RunningIntegral:
        return RunningIntegral(self._ended, self._edges)
