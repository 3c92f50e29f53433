"""Running integrals over a distribution's range, in any unit of time.

`scipy.integrate.quad` misses mass that is narrow beside its range, and gives one limit a call.
Here the panels start at the distribution's own quantiles, and one pass serves every upper limit.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from maintlib.checks import Floats
from maintlib.errors import AccuracyError
from maintlib.probability.discrete import Discrete
from maintlib.probability.laws import Distribution, is_scipy

_DEGREE = 20
# The ends are sampled, so that no step can hide beside an edge, but from just inside, so that a
# step on the edge itself is not seen.
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1)) * (1 - 1e-11)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_WEIGHTS = _FIT @ chebyshev.chebval(1, chebyshev.chebint(np.eye(_DEGREE + 1), lbnd=-1))
_LEVELS = np.array([1e-15, 1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3, 0.5])
_EXACT = {"expon", "weibull_min", "gamma", "lognorm", "uniform"}


def knots(law: Distribution, *others: ArrayLike) -> Floats:
    """Increasing positive times that bracket the features of `law`, merged with `others`.

    They are its atoms, or its quantiles from 1e-15 to 1 − 1e-15 and the ends of its support.
    """
    if isinstance(law, Discrete):
        own: list[Any] = [law.atoms]
    else:
        # Some families warn that they miss so far a quantile. A misplaced knot does no harm.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            own = [law.ppf(_LEVELS), law.isf(_LEVELS[:-1]), law.support()]
    times = np.concatenate([np.ravel(part) for part in (*own, *others)]).astype(float)
    return np.unique(times[(times > 1e-280) & (times < 1e300)])


class RunningIntegral:
    """The integral of `f` from 0 to any limit, to a relative 1e-10 of the integral of |f|.

    `f` takes an array of positive times. It may jump at `edges`, bend or jump elsewhere at some
    cost in panels, and be infinite at 0 like a power. It counts as zero beyond the last edge.
    `noise` is the absolute rounding error in `f`, which narrower panels would only chase.
    """

    def __init__(
        self, f: Callable[[Floats], Any], edges: Floats, rtol: float = 1e-11, noise: float = 0.0
    ) -> None:
        self._f = f
        edges = np.concatenate([[max(edges[0] * 1e-14, 1e-300)], edges])
        low, high = edges[:-1], edges[1:]
        area, error = self._panels(low, high)
        for _ in range(200):
            size = np.cumsum(np.abs(area))
            if not np.isfinite(size[-1]) or low.size > edges.size + 50_000:
                break
            # A panel as narrow as rounding allows cannot be improved.
            allowed = rtol * (size + 1e-30 * size[-1]) + noise * (high - low)
            rough = (error > allowed) & (high > low * (1 + 1e-14))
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
            # Where f is steep, rounding the times moves it by this much, however narrow the panel.
            jitter = 2e-15 * np.abs(values[:, -1] - values[:, 0]) / half[:, 0]
            return values @ _WEIGHTS, np.abs(values @ _FIT[:, -3:]).sum(axis=1) - jitter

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


class ImproperIntegral:
    """A `RunningIntegral` that follows the tail of `f` beyond the last edge, out to infinity.

    A tail is followed until it dies out or settles into a power of time, and then continued as
    that power. The integral to infinity is infinite if the power is too heavy, or if `f` overflows
    on the way.
    """

    def __init__(self, f: Callable[[Floats], Any], edges: Floats) -> None:
        times, self._mass, self._power = edges, 0.0, -1.0
        while True:
            times = np.append(times, _beyond(times[-1]))
            with np.errstate(all="ignore"):
                mass = f(times) * times
                sane = int(np.append(np.abs(mass) < 1e280, False).argmin())
                size = np.abs(mass[:sane])
                powers = np.diff(np.log(size[-3:])) / np.diff(np.log(times[:sane][-3:]))
            if sane == 0:
                raise AccuracyError("An integral does not settle: its integrand is infinite.")
            alive = np.flatnonzero(size > 1e-19 * size.max())
            last = max(alive.max(initial=0) + 1, edges.size - 1)
            # A very wide lognormal or Weibull tail looks like a power, but one that keeps falling.
            self._bending = last == sane == times.size and (np.diff(powers) < -1e-8).any()
            if not (self._bending and times[-1] < 1e298):
                break
        self._running = RunningIntegral(f, times[: min(last + 1, sane)])
        self.edges = self._running.edges
        if last >= sane:
            self._mass, self._power = float(mass[sane - 1]), np.inf
            if sane == times.size:
                self._power = float(powers[-1]) if abs(powers[-1]) > 1e-12 else 0.0

    def __call__(self, limit: ArrayLike) -> Any:
        total = self._running(limit)
        if not self._mass:
            return total
        span = np.log(np.maximum(limit, self.edges[-1])) - np.log(self.edges[-1])
        if self._bending and (span > 0).any():
            raise AccuracyError("A tail reaches beyond the range of floating point.")
        if np.isinf(self._power) and ((span > 0) & (span < np.inf)).any():
            raise AccuracyError("An integral is too large for floating point at this limit.")
        with np.errstate(all="ignore"):
            rest = np.expm1(self._power * span) / self._power if self._power else span
        return total + self._mass * np.where(span > 0, np.where(np.isnan(rest), np.inf, rest), 0)


def _beyond(last: float) -> Floats:
    """Times that reach 40 decades past `last`, with short steps first for light tails."""
    ratios = np.append([1.01, 1.1, 1.3, 2, 4], 10.0 ** np.arange(1, 41))
    return last * ratios[ratios < 1e300 / max(last, 1.0)]


def survival(law: Any) -> Callable[[Any], Any]:
    """`law.sf`, mended where scipy loses digits.

    Many of scipy's families subtract the distribution function from 1, which leaves only noise
    where a heavy tail still holds part of the mean. There the density is integrated instead. A few
    round off the early failures, which the distribution function keeps.
    """
    if not is_scipy(law) or law.dist.name in _EXACT:
        return law.sf
    times = knots(law)
    with np.errstate(all="ignore"):
        early = times[times < law.median()]
        sound_head = np.allclose(law.sf(early), 1 - law.cdf(early), rtol=0, atol=1e-14)
        start, tail = _tail(law, times)

    def sf(t: Any) -> Any:
        t = np.asarray(t, dtype=float)
        with np.errstate(all="ignore"):
            values = np.array(law.sf(np.minimum(t, start)))
            if not sound_head:
                values = np.where(values > 0.5, 1 - law.cdf(np.minimum(t, start)), values)
            if (far := t > start).any():
                values[far] = tail(t[far])
        return values[()]

    return sf


def _tail(law: Any, times: Floats) -> tuple[float, Callable[[Floats], Any]]:
    """The time from which `law.sf` cannot be trusted, and what stands in for it."""
    if np.isfinite(law.support()[1]):
        return np.inf, law.sf
    start = float(law.isf(1e-3))
    probes = np.concatenate([[start], times[times > start], _beyond(times[-1])])

    def reflected(x: Floats) -> Floats:
        return np.nan_to_num(law.pdf(1 / x), posinf=0) / x / x

    # The further edges keep the last probes clear of the wide first panel.
    tail = RunningIntegral(reflected, np.unique(1 / np.append(probes, _beyond(probes[-1])[:20])))
    if np.allclose(law.sf(probes), tail(1 / probes), rtol=1e-10, atol=1e-100):
        return start, lambda t: np.nan_to_num(law.sf(t))
    return start, lambda t: tail(1 / t)
