"""Age replacement for many assets at once, with lives from any one of scipy's families.

With L(T) = ∫₀ᵀ e^(−αt) F̄ dt, and leaving out the operating cost, the rate to be minimised is

    G(T) = g + αc₂ = [c₁ − (c₁ − c₂)(αL + e^(−αT) F̄)] / L.

It falls while (c₁ − c₂) r(T) is below it, where r is the hazard, and rises otherwise. Each life is
sampled once, on panels between its own quantiles. The samples give L, the hazard, and so every dip
in G, each with an estimate of its error. An answer is kept only if it is precise and no other age
could beat it. The other assets try finer panels, and those still left get NaN.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import stats

from maintlib.checks import Floats, Values
from maintlib.models.zijlstra import weibull
from maintlib.models.zijlstra.phase import UNREACHED
from maintlib.probability import laws

_TOLERANCE = 2e-9
_ROUNDING = 3e-16
_SAMPLES = 60_000  # at a time, so that the work stays in cache and memory stays flat

# Matrices that take a panel's samples to their Chebyshev series, its integral and its slope.
_SIZE = 16
_NODES = -np.cos(np.linspace(0, np.pi, _SIZE))
_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _SIZE - 1))
_INTEGRAL_SERIES = chebyshev.chebint(_SERIES, lbnd=-1)
_INTEGRAL = chebyshev.chebvander(_NODES, _SIZE) @ _INTEGRAL_SERIES
_SLOPE = chebyshev.chebvander(_NODES, _SIZE - 2) @ chebyshev.chebder(_SERIES)


class _Grid(NamedTuple):
    """Panels with these values of F, and then of F̄, at their edges, each cut into `parts`."""

    early: tuple[float, ...]
    late: tuple[float, ...]
    parts: int = 1


_COARSE = _Grid((1e-12, 1e-4, 0.03, 0.5), (0.01, UNREACHED))
_FINE = _Grid((1e-12, 1e-5, 3e-3, 0.1, 0.5), (0.1, 3e-3, 1e-5, 1e-9, UNREACHED))
_GRIDS = _COARSE, _FINE, _FINE._replace(parts=4)


class _Assets(NamedTuple):
    """One column for each asset. Times are in units of its scale."""

    shapes: Floats
    loc: Floats
    α: Floats
    c1: Floats
    c2: Floats
    limit: Floats

    def take(self, chosen: Any) -> "_Assets":
        return _Assets(*(column[..., chosen] for column in self))


class _Point(NamedTuple):
    """G at one age for each asset, its relative error, and F̄ there."""

    G: Floats
    error: Floats
    left: Floats


class _Table:
    """The samples of a block of assets, by panel, node and asset.

    A place is the logarithm of the time since the support began, in which powers are smooth. The
    family's own `_cdf` and the like are called, since the public ones take most of their time to
    check their arguments.
    """

    def __init__(self, family: Any, assets: _Assets, grid: _Grid) -> None:
        self._family, self._assets = family, assets
        self._origin = family._get_support(*assets.shapes)[0] + np.zeros_like(assets.loc)
        self.start = assets.loc + self._origin
        self._edges = self._places(grid)
        self._half = np.diff(self._edges, axis=0)[:, None] / 2
        self._nodes = self._edges[:-1, None] + self._half * (1 + _NODES[:, None])
        since = np.exp(self._nodes)
        early = (len(grid.early) - 1) * grid.parts
        self._median = self.start + since[early, 0]

        # Before the median L is a(T) less the integral of F, since that is the smaller.
        ended = self._call(family._cdf, self._origin + since[:early])
        self._left = np.concatenate(
            [1 - ended, self._call(family._sf, self._origin + since[early:])]
        )
        annuity, decay = self._discounts(self.start + since)
        self._integrand = (
            np.concatenate([-ended, self._left[early:]]) * (decay * self._half) * since
        )
        running = _INTEGRAL @ self._integrand
        self._before = np.cumsum(running[:, -1], axis=0) - running[:, -1]
        self._length = running + self._before[:, None] + np.minimum(annuity, annuity[early, 0])
        self._bill = self._numerator(self._length, decay * self._left)

        # The logarithm of the cumulative hazard is close to linear, so its slope is reliable.
        hazards = np.concatenate([-np.log1p(-ended), -np.log(self._left[early:])])
        self._hazard = _SLOPE @ np.log(hazards) * hazards / (since * self._half)

        # An F̄ that misses the level of its last quantile was found by subtracting from 1.
        last = self._left[-1, -1]
        self._noise = np.where(np.abs(last / UNREACHED - 1) < 1e-6, 0, _ROUNDING)
        unresolved = np.abs(_SERIES[-2:] @ self._integrand).sum(axis=1) / _SIZE
        self._error = np.cumsum(unresolved, axis=0) + self._noise * annuity[:, -1]
        self._error += np.where(last < 10 * UNREACHED, ended[0, 0] * since[0, 0], math.nan)
        self._whole, self._whole_error = self._to_infinity(since[-1, -1])

    def _call(self, method: Callable[..., Floats], x: Floats) -> Floats:
        return method(x, *self._assets.shapes)

    def _places(self, grid: _Grid) -> Floats:
        across = np.ones_like(self.start)
        early = self._call(self._family._ppf, np.outer(grid.early, across))
        late = self._call(self._family._isf, np.outer(grid.late, across))
        edges = np.log(np.concatenate([early, late]) - self._origin)
        cuts = np.arange(grid.parts)[:, None] / grid.parts
        parts = edges[:-1, None] + np.diff(edges, axis=0)[:, None] * cuts
        return np.concatenate([parts.reshape(-1, across.size), edges[-1:]])

    def _discounts(self, t: Floats) -> tuple[Floats, Values]:
        """a(t) = (1 − e^(−αt))/α, and e^(−αt)."""
        if not self._assets.α.any():
            return t, 1.0
        α = np.maximum(self._assets.α, 1e-200)
        lost = np.expm1(-α * t)
        return lost / -α, 1 + lost

    def _numerator(self, length: Floats, spared: Values) -> Floats:
        _, _, α, c1, c2, _ = self._assets
        return c1 - (c1 - c2) * (α * length + spared)

    def _point(self, length: Floats, error: Floats, left: Floats, decay: Values) -> _Point:
        _, _, α, c1, c2, _ = self._assets
        bill = self._numerator(length, decay * left)
        relative = error / length + np.abs(c1 - c2) * (α * error + _ROUNDING) / bill
        return _Point(bill / length, np.abs(relative), left)

    def _to_infinity(self, since: Floats) -> tuple[Floats, Floats]:
        """L(∞) and its error. A tail too heavy for the panels is left to the family's mean."""
        family, α = self._family, self._assets.α
        left = self._left[-1, -1] + self._noise
        power = np.maximum(self._call(family._pdf, self._origin + since) * since / left, 1)
        rest = left * np.exp(-α * since) * np.fmin(since / (power - 1), 1 / α)
        rest[self._origin + since >= family._get_support(*self._assets.shapes)[1] * (1 - 1e-3)] = 0
        whole, error = self._length[-1, -1].copy(), self._error[-1] + 2 * rest
        if _knows_its_mean(family) and (heavy := (α == 0) & (error > _TOLERANCE * whole)).any():
            mean = self._assets.loc[heavy] + family.mean(*self._assets.shapes[:, heavy])
            agrees = np.abs(mean - whole[heavy]) < 10 * error[heavy]
            whole[heavy], error[heavy] = np.where(agrees, mean, math.nan), 1e-12 * mean
        return whole, error

    def never(self) -> _Point:
        return self._point(self._whole, self._whole_error, np.zeros_like(self._whole), 0.0)

    def at(self, since: Floats) -> _Point:
        """G at a finite time, counted from the start of the support."""
        assets = np.arange(since.size)
        place = np.log(np.maximum(since, 0))
        panel = (place >= self._edges[1:-1]).sum(axis=0)
        x = (place - self._edges[panel, assets]) / self._half[panel, 0, assets] - 1
        series = _INTEGRAL_SERIES @ self._integrand[panel, :, assets].T
        running = chebyshev.chebval(np.clip(x, -1, 1), series, tensor=False)
        t = self.start + since
        length = self._before[panel, assets] + running
        length += self._discounts(np.minimum(t, self._median))[0]
        left = self._call(
            self._family._sf, self._origin + np.exp(place.clip(*self._edges[[0, -1]]))
        )
        left = np.where(x < -1, 1, np.where(x > 1, 0, left))
        # Outside the panels, F or F̄ is below what it is at their ends.
        error = np.where(x > 1, np.abs(self._whole - length) + self._whole_error, 0)
        point = self._point(length, error + self._error[panel, assets], left, self._discounts(t)[1])
        unseen = (1 - self._left[0, 0]) * self._assets.c1 / self._assets.c2
        return point._replace(error=point.error + np.where((since > 0) & (x < -1), unseen, 0))

    def _excess(self, place: Floats) -> tuple[Floats, _Point]:
        """log[(c₁ − c₂) r / G], from the family's own density. G rises where it is positive."""
        point = self.at(since := np.exp(place))
        hazard = self._call(self._family._pdf, self._origin + since) / point.left
        return np.log((self._assets.c1 - self._assets.c2) * hazard / point.G), point

    def _root(self, place: Floats, slope: Floats) -> tuple[Floats, _Point]:
        """The bottom of the dip near `place`, by secants. Its error covers its place too."""
        excess, point = self._excess(place)
        for _ in range(12):
            step = -excess / slope
            if not (moving := np.abs(step) > 1e-8).any():
                break
            moved = np.where(moving, place + step, place).clip(*self._edges[[0, -1]])
            before, (excess, point) = excess, self._excess(moved)
            slope = np.where(moving, (excess - before) / (moved - place), slope)
            place = moved
        drift = (np.abs(excess) + point.error + self._noise / point.left) / slope
        error = np.where((drift > 0) & (drift < 3e-7), point.error, math.inf)
        return np.exp(place - excess / slope), point._replace(error=error)

    def best(self) -> tuple[Floats, Floats]:
        """The best age since the start of the support, and G there, or NaN if it is not sure."""
        assets, premium = np.arange(self.start.size), self._assets.c1 - self._assets.c2
        G = self._bill / self._length
        pull = premium * self._hazard / G
        rising = pull > 1
        rising[1:, 0] = rising[:-1, -1]
        # A dip lies between two nodes. Its G is at least the first bill over the second length.
        dips = np.where(
            rising[:, 1:] > rising[:, :-1], self._bill[:, :-1] / self._length[:, 1:], math.inf
        )
        panel, node = np.divmod(dips.reshape(-1, assets.size).argmin(axis=0), _SIZE - 1)
        has_dip = dips[panel, node, assets] < math.inf
        dips[panel, node, assets] = math.inf

        sides = panel, np.array([node, node + 1]), assets
        (low, high), (under, over) = self._nodes[sides], np.log(pull[sides].clip(1e-3, 1e3))
        slope = np.where(has_dip, (over - under) / (high - low), math.nan)
        since, root = self._root((low - under / slope).clip(low, high), slope)

        # The other candidates are the start of the support and never. Ties go to the earlier.
        never, first = self.never(), self._assets.c2 / self._discounts(self.start)[0]
        least = np.where(has_dip & (root.G <= never.G * (1 + _TOLERANCE)), root.G, never.G)
        since = np.where(least == root.G, since, math.inf)
        error = np.where(least == root.G, root.error, never.error)
        sure = ~has_dip | (root.error < math.inf)
        if (at_start := rising[0, 0] & (first <= least)).any():
            least, since = np.where(at_start, first, least), np.where(at_start, 0, since)
            error[at_start] = np.exp(self._edges[0, at_start]) / self.start[at_start] / 10
        sure &= (error < _TOLERANCE) & ~(rising[0, 0] & (self.start == 0))

        # No other dip, no node and no later age may be able to do better.
        beaten = least * (1 - 4 * _TOLERANCE)
        doubt = (
            4
            * self._error
            * (1 / self._length[:, -1] + self._assets.α * self._assets.c1 / self._bill[:, 0])
        )
        lowest = np.minimum(G.min(axis=1), dips.min(axis=1)) * (1 - doubt)
        floor = self._bill.min(axis=1) / (self._whole + self._whole_error)
        lowest = np.where(self._assets.α == 0, np.maximum(lowest, floor), lowest)
        sure &= (lowest >= beaten).all(axis=0) & (never.G * (1 - never.error) >= beaten)
        # Nor may G have turned upwards unseen, too late to show in its values.
        last = self._origin + np.exp(self._edges[-1])
        late = premium * self._call(self._family._pdf, last) / self._left[-1, -1] < least
        sure &= (since < math.inf) | late
        return since, np.where(sure, least, math.nan)


def _knows_its_mean(family: Any) -> bool:
    """Whether the family has a formula for its mean. scipy's integral for it is not precise."""
    kind, plain = type(family), stats.rv_continuous
    return kind._stats is not plain._stats or kind._munp is not plain._munp


def _best(table: _Table, assets: _Assets) -> tuple[Floats, Floats]:
    since, G = table.best()
    return table.start + since, G


def _given(table: _Table, assets: _Assets) -> tuple[Floats, Floats]:
    finite = assets.limit < math.inf
    G, error, _ = np.where(
        finite, table.at(np.where(finite, assets.limit, 1) - table.start), table.never()
    )
    return assets.limit, np.where(error < _TOLERANCE, G, math.nan)


def _solve(family: Any, assets: _Assets, *, optimize: bool) -> tuple[Floats, Floats]:
    x, G = found = np.full((2, assets.loc.size), math.nan)
    pending = assets.c2 > 0
    if family.name in ("weibull_min", "expon"):
        k = assets.shapes[0] if family.shapes else np.ones_like(x)
        plain = pending & (assets.loc == 0) & (assets.α == 0) & (k >= 0.2)
        for block in _blocks(plain, 4096):
            given = k[block], assets.c1[block], assets.c2[block]
            if optimize:
                found[:, block] = weibull.optimum(*given)
            else:
                G[block] = weibull.rate(*given, assets.limit[block])
    # For a few assets the calls take the time, and finer panels cost nothing more.
    for grid in _GRIDS[1:] if x.size < 50 else _GRIDS:
        panels = (len(grid.early) + len(grid.late) - 1) * grid.parts
        for block in _blocks(pending & np.isnan(G), _SAMPLES // (panels * _SIZE)):
            some = assets.take(block)
            with warnings.catch_warnings(action="ignore"):
                try:
                    table = _Table(family, some, grid)
                    found[:, block] = (_best if optimize else _given)(table, some)
                except (ArithmeticError, IndexError, TypeError, ValueError, RuntimeError):
                    # A few families' own methods do not broadcast, or refuse a far quantile.
                    return x, G
    return x, G


def _blocks(chosen: Any, size: int) -> list[Any]:
    indices = chosen.nonzero()[0]
    return [indices[i : i + size] for i in range(0, indices.size, size)]


def solve(
    law: Any, α: Values, c1: Values, c2: Values, shape: tuple[int, ...], limit: Values | None = None
) -> tuple[Floats, Floats]:
    """The best age, or else `limit`, and g there, in arrays of `shape`. If unsolved, g is NaN."""
    given = (*laws.parameters(law).values(), α, c1, c2, math.nan if limit is None else limit)
    columns = np.empty((len(given), *shape))
    for i, x in enumerate(given):
        columns[i] = x
    columns = columns.reshape(len(given), -1)
    loc, scale, rate, failure, planned, age = columns[-6:]
    with np.errstate(all="ignore"):
        assets = _Assets(columns[:-6], loc / scale, rate * scale, failure, planned, age / scale)
        x, G = _solve(law.dist, assets, optimize=limit is None)
    return (x * scale).reshape(shape), (G / scale - rate * planned).reshape(shape)
