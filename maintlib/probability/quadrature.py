"""Running integrals over a distribution's range, in any unit of time.

`scipy.integrate.quad` misses mass that is narrow beside its range, and gives one limit a call.
Here the panels start at the distribution's own quantiles, and one pass serves every upper limit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from maintlib.checks import Floats
from maintlib.errors import AccuracyError
from maintlib.probability.discrete import Discrete
from maintlib.probability.laws import Distribution

_DEGREE = 20
# The ends are sampled, so that no step can hide beside an edge, but from just inside, so that a
# step on the edge itself is not seen.
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1)) * (1 - 1e-11)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_WEIGHTS = _FIT @ chebyshev.chebval(1, chebyshev.chebint(np.eye(_DEGREE + 1), lbnd=-1))
_LEVELS = np.array([1e-15, 1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3, 0.5])


def knots(law: Distribution, *others: ArrayLike) -> Floats:
    """Increasing positive times that bracket the features of `law`, merged with `others`.

    They are its atoms, or its quantiles from 1e-15 to 1 − 1e-15 and the ends of its support.
    """
    with np.errstate(all="ignore"):
        if isinstance(law, Discrete):
            own: list[Any] = [law.atoms]
        else:
            own = [law.ppf(_LEVELS), law.isf(_LEVELS[:-1]), law.support()]
    times = np.concatenate([np.ravel(part) for part in (*own, *others)]).astype(float)
    return np.unique(times[(times > 1e-280) & (times < 1e300)])


class RunningIntegral:
    """The integral of `f` from 0 to any limit, to a relative 1e-10 of the integral of |f|.

    `f` takes an array of positive times. It may jump at `edges`, bend or jump elsewhere at some
    cost in panels, and be infinite at 0 like a power. It counts as zero beyond the last edge.
    """

    def __init__(self, f: Callable[[Floats], Any], edges: Floats, rtol: float = 1e-11) -> None:
        self._f = f
        edges = np.concatenate([[max(edges[0] * 1e-14, 1e-300)], edges])
        low, high = edges[:-1], edges[1:]
        area, error = self._panels(low, high)
        for _ in range(200):
            size = np.cumsum(np.abs(area))
            if not np.isfinite(size[-1]) or low.size > edges.size + 50_000:
                break
            # A panel as narrow as rounding allows cannot be improved.
            rough = (error > rtol * (size + 1e-30 * size[-1])) & (high > low * (1 + 1e-14))
            if not rough.any():
                self.edges = np.append(low, high[-1])
                self._before = self._head(low[:1]) + np.concatenate([[0], np.cumsum(area)])
                return
            middle = np.sqrt(low[rough]) * np.sqrt(high[rough])
            halves = np.append(low[rough], middle), np.append(middle, high[rough])
            pairs = zip((low, high, area, error), (*halves, *self._panels(*halves)), strict=True)
            merged = [np.append(old[~rough], new) for old, new in pairs]
            order = np.argsort(merged[0])
            low, high, area, error = (column[order] for column in merged)
        raise AccuracyError("An integral does not settle: its integrand is infinite or too rough.")

    def _panels(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Clenshaw–Curtis in log time, where powers of time are smooth, with an error estimate."""
        half = np.log1p((high - low) / low)[:, None] / 2
        t = low[:, None] * np.exp(half * (1 + _NODES))
        t = np.minimum(t, np.nextafter(high, 0)[:, None])
        with np.errstate(all="ignore"):
            values = self._f(t) * t * half
        return values @ _WEIGHTS, np.abs(values @ _FIT[:, -3:]).sum(axis=1)

    def _head(self, t: Floats) -> Floats:
        """The integral up to a time so small that `f` is a power of time below it."""
        with np.errstate(all="ignore"):
            at = self._f(t) + np.zeros_like(t)
            power = np.log2(at / self._f(t / 2))
        if (power <= -1 + 1e-9)[np.isfinite(power)].any():
            raise AccuracyError("An integral is infinite: its integrand grows like 1/t or faster.")
        return t * at / (1 + np.where(np.isfinite(power), power, 0))

    def __call__(self, limit: ArrayLike) -> Any:
        t = np.minimum(np.ravel(limit).astype(float), self.edges[-1])
        panel = np.searchsorted(self.edges, t, side="right") - 1
        total = np.where(panel < 0, 0.0, self._before[panel])
        if (inside := (panel >= 0) & (t > self.edges[panel])).any():
            total[inside] += self._panels(self.edges[panel[inside]], t[inside])[0]
        if (tiny := (panel < 0) & (t > 0)).any():
            total[tiny] = self._head(t[tiny])
        return total.reshape(np.shape(limit))[()]
