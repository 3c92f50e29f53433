"""What a random time is worth under continuous discounting at the rate β.

Two integrals say it all: of the discount e^(−βt), and of the annuity a(t) = (1 − e^(−βt))/β. They
add up to the distribution function, but each is computed in its own right, because the first is
tiny under heavy discounting and β times the second is tiny under light. Neither uses a density,
which may be infinite.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintlib.checks import Floats
from maintlib.probability.discrete import Discrete
from maintlib.probability.laws import Distribution
from maintlib.probability.quadrature import RunningIntegral, knots

# Multiples of 1/β. At the last, the discount has left the range of a float.
_DECAYS = np.array([1e-6, 1e-3, 0.1, 1, 3, 10, 25, 50, 100, 200, 400, 750])


def annuity(time: ArrayLike, rate: float) -> Any:
    """The present value of 1 per unit time, paid from now until `time`."""
    with np.errstate(over="ignore"):
        return -np.expm1(-rate * np.asarray(time, dtype=float)) / rate


class Discounted:
    """The discounted integrals of the time X, which has the distribution `law`."""

    def __init__(self, law: Distribution, rate: float) -> None:
        self.law, self.rate = law, rate
        self._start = float(law.support()[0])

    def duration(self, limit: ArrayLike, beside: ArrayLike = 0.0) -> Any:
        """E[a(X); X ≤ limit], to a relative 1e-9 of its sum with `beside`."""
        if isinstance(self.law, Discrete):
            return self._sums[0][np.searchsorted(self.law.atoms, limit, side="right")]
        t = np.asarray(limit, dtype=float)
        capped = self._capped(t)
        total = np.array(capped - annuity(t, self.rate) * self.survival(t))
        # Where few times lie below the limit that difference cancels, so take it inside instead.
        cancels = total + beside < 1e-2 * capped
        total[cancels] = [self._duration_below(end) for end in t[cancels]]
        return total[()]

    def transform(self) -> float:
        """The Laplace transform, E[e^(−βX)]."""
        return math.exp(-self.rate * self._start) * float(self._discount(np.inf))

    def share(self, limit: ArrayLike) -> Any:
        """The part of the Laplace transform that comes from X ≤ limit."""
        if (whole := self._discount(np.inf)) > 1e-290:
            return np.clip(self._discount(limit) / whole, 0, 1)
        # All of it then comes from times too unlikely for a float to hold their probability.
        return np.sign(self.law.cdf(limit))

    def survival(self, t: ArrayLike) -> Any:
        """P(X > t), without scipy's warnings from far in the tail."""
        with np.errstate(all="ignore"):
            return self.law.sf(t)

    @cached_property
    def edges(self) -> Floats:
        """Times that bracket the features of both the distribution and the discount."""
        decays = _DECAYS / self.rate
        edges = knots(self.law, decays, self._start + decays)
        return edges[: np.searchsorted(edges, self._start + decays[-1]) + 1]

    @cached_property
    def _sums(self) -> list[Floats]:
        law: Any = self.law
        terms = annuity(law.atoms, self.rate), self._decay(law.atoms)
        return [np.append(0, np.cumsum(law.weights * term)) for term in terms]

    def _decay(self, t: ArrayLike) -> Any:
        """The discount counted from the start of the support, which puts off underflow."""
        with np.errstate(over="ignore"):
            return np.exp(-self.rate * np.maximum(np.subtract(t, self._start), 0))

    def _surviving(self, t: Floats) -> Any:
        return np.exp(-self.rate * t) * self.law.sf(t)

    @cached_property
    def _capped(self) -> RunningIntegral:
        """E[a(min(X, limit))]."""
        return RunningIntegral(self._surviving, self.edges)

    def _duration_below(self, end: float) -> float:
        with np.errstate(all="ignore"):
            below = self.law.cdf(end)
        if below < 1e-290:
            return 0.0
        edges = np.append(self.edges[self.edges < end], end)
        return RunningIntegral(lambda t: np.exp(-self.rate * t) * (below - self.law.cdf(t)), edges)(
            end
        )

    def _discount(self, limit: ArrayLike) -> Any:
        """The integral of `_decay` against the distribution, up to `limit`, by parts."""
        if isinstance(self.law, Discrete):
            return self._sums[1][np.searchsorted(self.law.atoms, limit, side="right")]
        with np.errstate(all="ignore"):
            boundary = self._decay(limit) * self.law.cdf(limit)
        if self._floor < 1e-290:
            return np.zeros_like(boundary)
        return boundary + self._floor * (self._lifted(limit) - self._lift(limit))

    # A distribution function is mostly rounding error where it first leaves 0. Adding a known
    # integral of the size of the answer keeps the quadrature from chasing that noise.

    @cached_property
    def _floor(self) -> float:
        with np.errstate(all="ignore"):
            return float(np.max(self._decay(self.edges) * self.law.cdf(self.edges)))

    def _lift(self, limit: ArrayLike) -> Any:
        return self.rate * annuity(limit, self.rate)

    def _ended(self, t: Floats) -> Any:
        ended = self._decay(t) * self.law.cdf(t) / self._floor
        return self.rate * (ended + np.exp(-self.rate * t))

    @cached_property
    def _lifted(self) -> RunningIntegral:
        return RunningIntegral(self._ended, self.edges)
