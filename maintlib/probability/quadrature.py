"""Integrals from 0 to any limit, over a distribution's range and in any unit of time.

`scipy.integrate.quad` misses mass that is narrow beside its range, and gives one limit a call.
Here one pass serves every upper limit. The time axis has three parts:

- The body is cut into panels at the distribution's own quantiles, its `knots`. Each gets a
  Clenshaw–Curtis rule in log time, where powers of time are smooth, and is halved until the last
  terms of its Chebyshev series are negligible.
- The head, before the first panel, is so near 0 that the integrand is a power of time there.
- The tail is followed until it dies out. If it never does, the rest is extrapolated.

`CumulativeIntegral` is the head and the body, and `ImproperIntegral` adds the tail.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy.integrate import quad

from maintlib.core.checks import Flags, Floats
from maintlib.core.errors import AccuracyError
from maintlib.probability.discrete import Discrete
from maintlib.probability.laws import Distribution

_DEGREE = 20
# The ends are sampled, so that no step can hide beside an edge, but from just inside, so that a
# step on the edge itself is not seen.
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1)) * (1 - 1e-11)
# Samples times these give a panel's Chebyshev series, and its integral.
_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_WEIGHTS = _SERIES @ chebyshev.chebval(1, chebyshev.chebint(np.eye(_DEGREE + 1), lbnd=-1))
_LEVELS = np.array([1e-15, 1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3, 0.5])
_MOST_PANELS = 50_000
_NEGLIGIBLE = 1e-19  # of the most that t·f(t) has been

Integrand = Callable[[Floats], Floats]


def knots(law: Distribution, *others: ArrayLike) -> Floats:
    """Increasing positive times that bracket the features of `law`, merged with `others`.

    They are its atoms, or its quantiles from 1e-15 to 1 − 1e-15 and the ends of its support.
    """
    if isinstance(law, Discrete):
        own: list[ArrayLike] = [law.atoms]
    else:
        # Some families warn that they miss so far a quantile. A misplaced knot does no harm.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            own = [_quantiles(law.ppf, _LEVELS), _quantiles(law.isf, _LEVELS[:-1]), law.support()]
    times = np.concatenate([np.ravel(part) for part in (*own, *others)]).astype(float)
    return np.unique(times[(times > 1e-280) & (times < 1e300)])


def _quantiles(inverse: Callable[[Floats], Floats], levels: Floats) -> Floats:
    """Those at `levels`, but for the furthest if scipy's search for them is lost in noise."""
    try:
        return inverse(levels)
    except RuntimeError:
        if levels.size == 1:
            raise
        return _quantiles(inverse, levels[1:])


class CumulativeIntegral:
    """The integral of `f` from 0 to any limit, to a relative 1e-10 of the integral of |f| so far.

    `f` takes an array of positive times. It may jump at `edges`, bend or jump elsewhere at some
    cost in panels, and be infinite at 0 like a power. It counts as zero beyond the last edge.
    If it is too rough to follow that far, limits beyond `reach` are refused.

    Narrower panels would only chase rounding error. `noise` is that error in `f`, and before the
    time `early` the tolerance is that of the integral up to `early`.
    """

    def __init__(
        self, f: Integrand, edges: Floats, rtol: float = 1e-11, noise: float = 0, early: float = 0
    ) -> None:
        self._f = f
        edges = np.append(max(edges[0] * 1e-14, 1e-300), edges)
        most_edges = edges.size + _MOST_PANELS
        area, error = self._clenshaw_curtis(edges[:-1], edges[1:])
        while True:
            low, high, so_far = edges[:-1], edges[1:], np.cumsum(np.abs(area))
            if not np.isfinite(so_far[-1]):
                raise AccuracyError("An integral does not settle: its integrand is not finite.")
            size = np.maximum(so_far, so_far[high <= early].max(initial=1e-280))
            is_rough = error > rtol * size + noise * (high - low)
            can_be_halved = high > low * (1 + 1e-14)
            rough = np.flatnonzero(is_rough & can_be_halved)[:1000]  # Early panels go first.
            if not rough.size or low.size > most_edges:
                break
            # Each first half takes its panel's place, and the second goes in after it.
            middle = np.sqrt(low[rough]) * np.sqrt(high[rough])
            halves = np.append(low[rough], middle), np.append(middle, high[rough])
            (area[rough], error[rough]), second_half = np.hsplit(self._clenshaw_curtis(*halves), 2)
            area, error = np.insert([area, error], rough + 1, second_half, axis=1)
            edges = np.insert(edges, rough + 1, middle)
        self.edges, self.reach = edges, float(low[rough[0]]) if rough.size else math.inf
        self._at_edges = self._head(edges[:1]) + np.append(0, np.cumsum(area))

    def __call__(self, limit: ArrayLike) -> Floats:
        if np.any(np.greater(limit, self.reach)):
            raise AccuracyError("An integral does not settle: its integrand is too rough.")
        t = np.minimum(np.ravel(limit).astype(float), self.edges[-1])
        panel = np.searchsorted(self.edges, t, side="right") - 1
        total = np.where(panel < 0, 0.0, self._at_edges[panel])
        if (inside := (panel >= 0) & (t > self.edges[panel])).any():
            total[inside] += self._clenshaw_curtis(self.edges[panel[inside]], t[inside])[0]
        if (tiny := (panel < 0) & (t > 0)).any():
            total[tiny] = self._head(t[tiny])
        return total.reshape(np.shape(limit))[()]

    def _clenshaw_curtis(self, low: Floats, high: Floats) -> Floats:
        """Two rows: the integral over each panel, and an estimate of its error."""
        half = np.log1p((high - low) / low)[:, None] / 2
        t = low[:, None] * np.exp(half * (1 + _NODES))
        t = np.minimum(t, np.nextafter(high, 0)[:, None])
        with np.errstate(all="ignore"):
            values = self._f(t) * t * half
            # Where f is steep, rounding the times moves it by this much, however narrow the panel.
            jitter = 2e-15 * np.abs(values[:, -1] - values[:, 0]) / half[:, 0]
            last_coefficients = values @ _SERIES[:, -3:]
            return np.array([values @ _WEIGHTS, np.abs(last_coefficients).sum(axis=1) - jitter])

    def _head(self, t: Floats) -> Floats:
        """The integral up to a time so small that `f` is a power of time below it."""
        with np.errstate(all="ignore"):
            at, halfway = self._f(np.array([t, t / 2])) + np.zeros((2, 1))
            power = np.log2(at / halfway)
        if (power <= -1 + 1e-9)[np.isfinite(power)].any():
            raise AccuracyError("An integral is infinite: its integrand grows like 1/t or faster.")
        return t * at / (1 + np.where(np.isfinite(power), power, 0))


class ImproperIntegral:
    """A `CumulativeIntegral` that follows the tail of `f` beyond the last edge, out to infinity.

    A tail is followed until it dies out, settles into a power of time, or leaves floating point,
    which `f` may also signal with NaN. What is still alive there is continued, and may be infinite.
    """

    def __init__(self, f: Integrand, edges: Floats, early: float = 0.0) -> None:
        with np.errstate(all="ignore"):
            times, alive = _follow_tail(f, edges)
            self._tail = _ExtrapolatedTail(f, times[-1]) if alive[-1] else None
        last = max(np.flatnonzero(alive).max(initial=0) + 1, edges.size - 1)
        self._body = CumulativeIntegral(f, times[: last + 1], early=early)
        self.edges = self._body.edges[self._body.edges <= self._body.reach]

    def __call__(self, limit: ArrayLike) -> Floats:
        if not self._tail:
            return self._body(limit)
        t = np.asarray(limit, dtype=float)
        if math.isinf(self._tail.whole):
            # However rough the way there, the end is known.
            return self._body(np.where(np.isinf(t), 0, t)) + self._tail(t)
        total = self._body(t) + self._tail(t)
        if np.any((t > self._tail.start) & ~(self._tail.error <= 1e-9 * np.abs(total))):
            raise AccuracyError("A tail reaches beyond the range of floating point.")
        return total


class _ExtrapolatedTail:
    """The integral of `f` beyond `start`, if t·f goes on like t^power · e^(−decay·t/start).

    Three values of f, each at twice the time of the one before, fix the power and the decay. So
    that form is fitted twice to four values, and its `error` is what the two fits differ by.
    """

    def __init__(self, f: Integrand, start: float) -> None:
        times = start / np.array([8.0, 4, 2, 1])
        mass = f(times) * times
        # A doubling adds power·log 2 − decay·t/start to log(t·f), so differences part the two.
        rises = np.diff(np.log(np.abs(mass)))
        decays = -np.diff(rises) * [8, 4]
        decays[np.abs(decays) < 1e-8] = 0
        powers = (rises[1:] + decays / [4, 2]) / math.log(2)
        powers[np.abs(powers) < 1e-12] = 0
        self.start, self._mass = start, float(mass[-1])
        self._power = math.nan if decays.any() else float(powers[-1])
        # A tail that has not begun to fall is infinite, unless it is bending down or may yet.
        is_rising = rises[-1] > -1e-12
        never_bends = decays[1] <= min(0, decays[0] + 0.5 + abs(decays[0]) / 100)
        if is_rising and (never_bends or abs(self._mass) > 1e200):
            self.whole, self.error = self._mass * math.inf, 0.0
        else:
            earlier, self.whole = (self._mass * x for x in map(_incomplete_gamma, powers, decays))
            self.error = abs(self.whole - earlier)

    def __call__(self, limit: Floats) -> Floats:
        with np.errstate(all="ignore"):
            span = np.log(np.maximum(limit, self.start)) - math.log(self.start)
            part = np.expm1(self._power * span) / self._power if self._power else span
            rest = np.where(np.isinf(limit), self.whole, np.where(span > 0, self._mass * part, 0))
        if np.isnan(rest).any():
            raise AccuracyError("An integral is beyond the range of floating point at this limit.")
        return rest[()]


def _incomplete_gamma(power: float, decay: float) -> float:
    """The integral of x^(power − 1) e^(−decay (x − 1)) from 1 on, or NaN if it is not small."""
    if decay > max(power, 1):
        rate = decay - power

        def f(y: float) -> float:
            return math.exp((power - 1) * math.log1p(y / rate) - decay * y / rate) / rate

        return quad(f, 0, math.inf, epsabs=0, epsrel=1e-11, full_output=True)[0]
    return -1 / power if power < 0 and abs(decay) < 1 else math.nan


def _follow_tail(f: Integrand, edges: Floats) -> tuple[Floats, Flags]:
    """`edges` and later times, as far as `f` needs following, and whether it counts at each.

    It counts by its `mass`, t·f(t), which is the integrand in log time.
    """
    times, mass = np.empty(0), np.empty(0)
    probes, overflows_at = np.append(edges, beyond(edges[-1])), math.inf
    for _ in range(20):
        found = np.abs(f(probes) * probes)
        known = np.append(found < 1e280, False).argmin()  # how many come before the first overflow
        times, mass = np.append(times, probes[:known]), np.append(mass, found[:known])
        if not times.size:
            raise AccuracyError("An integral does not settle: its integrand is infinite.")
        alive = mass > _NEGLIGIBLE * mass.max()
        if known < probes.size:
            was_closing_in, overflows_at = overflows_at < math.inf, probes[known]
            if was_closing_in and (not alive[-1] or overflows_at < times[-1] * (1 + 1e-10)):
                break
        if overflows_at < math.inf:
            # Close in on where f leaves floating point. It may have come back to life by then.
            probes = np.geomspace(times[-1], overflows_at, 18)[1:]
            continue
        # A very wide lognormal or Weibull tail looks like a power, but one that keeps falling.
        powers = np.diff(np.log(mass[-3:])) / np.diff(np.log(times[-3:]))
        if not (alive[-1] and powers[1] < powers[0] - 1e-8 and times[-1] < 1e298):
            break
        probes = beyond(times[-1])
    return times, alive


def beyond(last: float) -> Floats:
    """Times that reach 40 decades past `last`, with short steps first for light tails."""
    ratios = np.append([1.01, 1.1, 1.3, 2, 4], 10.0 ** np.arange(1, 41))
    return last * ratios[ratios < 1e300 / max(last, 1.0)]
