"""One phase of a cycle, running or repair, and the best moment at which to cut it short."""

import math
from typing import Any, NamedTuple

import numpy as np

from maintlib.checks import Floats
from maintlib.errors import AccuracyError
from maintlib.models.zijlstra.rates import Rate
from maintlib.probability.discrete import Discrete
from maintlib.probability.quadrature import ImproperIntegral, RunningIntegral, knots, survival

TIE = 1e-12
"""Relative differences below this are rounding, and the simpler policy wins."""
UNREACHED = 1e-15
"""A limit that is reached with a smaller probability than this is as good as "never"."""

_STEPS = np.linspace(0, 1, 49)


class Totals(NamedTuple):
    """Expectations over a phase, discounted to its start. Z is the length of the phase."""

    cost: Floats
    length: Floats
    discount: Floats  # E exp(-αZ)


class Phase:
    """A time drawn from `law` and cut short at a limit.

    It costs `rate` while it lasts, and then `if_ended` or `if_cut`. A time that equals the limit
    counts as ended if `inclusive`, and as cut otherwise.
    """

    def __init__(
        self, law: Any, rate: Rate, α: float, *, if_ended: float, if_cut: float, inclusive: bool
    ) -> None:
        self.law, self.rate, self.α = law, rate, α
        self.if_ended, self.if_cut, self.inclusive = if_ended, if_cut, inclusive
        self.is_discrete = isinstance(law, Discrete)
        self._start = float(law.support()[0])
        own = knots(law)
        own = own if own.size else np.ones(1)
        self._sf = survival(law)
        decay = np.array([0.1, 1, 4, 12, 40, 700]) / α if α > 1e-250 else np.empty(0)
        edges = np.union1d(own, decay[decay < own[-1]])

        self._early = own[0]
        try:
            self._spent = None if rate.is_constant else ImproperIntegral(self._spending, edges)
        except AccuracyError as error:
            raise AccuracyError(f"{rate.name} cannot be integrated. {error}") from None
        if self.is_discrete:
            ended = np.append(0, np.cumsum(law.weights * np.exp(-α * law.atoms)))
            lasted = np.append(0, np.cumsum(law.weights * self._annuity(law.atoms)))
            self._sums = ended, lasted, np.append(1, law.sf(law.atoms))
            after = np.nextafter(law.atoms[:-1], np.inf)[: 0 if if_ended >= if_cut else None]
            # A limit just past an atom at 0 would make a cycle of no length.
            after = after[after > 1e-300]
            self._marks = law.atoms[:-1] if inclusive else np.append(law.atoms, after)
        else:
            self._length = ImproperIntegral(self._weight, edges)
            self._ended = self._endings(np.union1d(own, decay)) if α else None
            self._marks = np.empty(0)
            edges = np.union1d(edges, self._length.edges)
        if self._spent:
            edges = np.union1d(edges, self._spent.edges)
            edges = edges[edges <= self._spent.edges[-1]]
        self.edges = edges
        self._fixed: tuple[Floats, Totals, Floats, Floats, Floats] | None = None

    def _annuity(self, t: Floats) -> Floats:
        return -np.expm1(-self.α * t) / self.α if self.α else t

    def _weight(self, t: Floats) -> Floats:
        return np.exp(-self.α * t) * self._sf(t) if self.α else self._sf(t)

    def _endings(self, edges: Floats) -> RunningIntegral:
        """The integral of αe^(−αt) F, which is E[e^(−αW); W ≤ limit] but for a boundary term."""

        def f(t: Floats) -> Floats:
            return self.α * np.exp(-self.α * t) * self._cdf(t)

        return RunningIntegral(f, edges, noise=1e-15 * self.α)

    def _cdf(self, t: Floats) -> Floats:
        # Far in the tail, some of scipy's families give NaN.
        return np.nan_to_num(self.law.cdf(t), nan=1.0)

    def _spending(self, t: Floats) -> Floats:
        # The rate is never asked about an age that cannot be reached.
        weight = self._weight(t)
        spending = np.zeros(t.shape)
        if (reached := weight > 1e-300).any():
            spending[reached] = weight[reached] * self.rate(t[reached])
        return spending

    def totals(self, limit: Floats) -> Totals:
        """The phase's expectations at each limit. No density is used, and nothing cancels."""
        finite = np.where(np.isinf(limit), 0, limit)
        with np.errstate(all="ignore"):
            decay = np.exp(-self.α * limit) if self.α else 1.0
            if self.is_discrete:
                passed = np.searchsorted(
                    self.law.atoms, limit, side="right" if self.inclusive else "left"
                )
                ended, lasted, left = (column[passed] for column in self._sums)
                length = lasted + left * self._annuity(finite)
            else:
                left = np.where(np.isinf(limit), 0, self._sf(finite))
                ended = decay * np.where(np.isinf(limit), 1, self._cdf(finite))
                ended = ended + self._ended(limit) if self._ended else ended
                length = self._length(limit)
            spent = self._spent(limit) if self._spent else self.rate.given * length
        cut = decay * left
        return Totals(spent + self.if_ended * ended + self.if_cut * cut, length, ended + cut)

    def marginal(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """The expected cost rate h, the size of its terms, and the chance of lasting until t."""
        with np.errstate(all="ignore"):
            left, rate = self._sf(t), self.rate(t)
            jump = self.if_ended - self.if_cut
            risk = 0.0 if self.is_discrete or not jump else jump * self.law.pdf(t) / left
            return rate + risk, np.abs(rate) + np.abs(risk), left

    def marginal_at_start(self) -> float:
        """The limit of h at age 0."""
        jump = self.if_ended - self.if_cut
        if self.is_discrete:
            density = math.inf if self._start == 0 else 0.0
        else:
            with np.errstate(all="ignore"):
                density = float(self.law.pdf(0.0))
        risk = jump * density if jump else 0.0
        if math.isnan(h := self.rate.at_start() + risk):
            return math.copysign(math.inf, self.marginal(self.edges[:1])[0][0])
        return h

    def _survey(self) -> tuple[Floats, Totals, Floats, Floats, Floats]:
        """What every search needs: the fixed candidates with their totals, and h on a fine grid.

        The integrals' panels have already narrowed wherever the law or the rate has a feature.
        """
        if self._fixed is None:
            logs = np.log(self.edges)
            parts = min(16, 20_000 // logs.size + 1)
            # h may jump on an edge, so it is also read from just inside each panel.
            steps = np.linspace(1e-7, 1 - 1e-7, parts + 1)
            grid = np.exp(logs[:-1, None] + np.diff(logs)[:, None] * steps)
            grid = np.union1d(grid, self.edges)
            with np.errstate(all="ignore"):
                grid = grid[self._sf(grid) > 1e-290]
            if self.is_discrete and self.rate.is_constant:
                grid = grid[:0]
            h, size, left = self.marginal(grid) if grid.size else (grid, grid, grid)
            limits = np.concatenate([[math.inf, 0], self._marks])
            noise = TIE * np.nan_to_num(size, posinf=0)
            self._fixed = limits, self.totals(limits), grid, h - noise, left
        return self._fixed

    def level(self, g: float, then: float) -> float:
        """What a moment more is worth: the rate g, and interest on the bill that it puts off."""
        return g + self.α * (self.if_cut + then) if self.α else g

    def best(self, g: float, then: float, *, allow_zero: bool = True) -> tuple[float, Totals]:
        """The limit with the least `cost − g·length + then·discount`, and its totals.

        The slope of that sum has the sign of h − level. So its local minima are the ends, the
        atoms, and the times at which h rises through the level, and all of them are compared.
        """
        limits, totals, grid, h, left = self._survey()
        level = self.level(g, then)
        above = h > level + TIE * abs(level)
        rises = np.flatnonzero(~above[:-1] & above[1:])
        # The rank settles ties. It matters where discounting leaves a true minimum no measurable
        # gain, and where a crossing is too early or too late to mean anything.
        rank = np.full(limits.size, 2)
        if self.is_discrete:
            rank[0] = 0
        else:
            reached = above[left > UNREACHED]
            rank[0] = 3 if reached.size and reached[-1] else 0
        if rises.size:
            found = self._crossings(grid[rises], grid[rises + 1], level)
            extreme = (left[rises] <= UNREACHED) | (found < self._early)
            limits, rank = np.append(limits, found), np.append(rank, np.where(extreme, 4, 1))
            totals = Totals(*map(np.append, totals, self.totals(found)))
        terms = np.array([totals.cost, -g * totals.length, then * totals.discount])
        excess = terms.sum(axis=0)
        excess[(limits == 0) & (not allow_zero)] = math.inf
        if np.isnan(excess).any():
            raise AccuracyError("A phase's mean length or cost is too large for floating point.")
        least = excess.argmin()
        tied = np.flatnonzero(excess <= excess[least] + TIE * np.abs(terms[:, least]).sum())
        i = tied[rank[tied].argmin()]
        return float(limits[i]), Totals(*(column[i] for column in totals))

    def _crossings(self, low: Floats, high: Floats, level: float) -> Floats:
        """Where h passes `level` in each bracket, by a jump or smoothly. All narrow at once."""
        rows = np.arange(low.size)
        for _ in range(10):
            t = low[:, None] + (high - low)[:, None] * _STEPS
            t[:, -1] = high
            gap = self.marginal(t)[0] - level
            gap = np.clip(np.nan_to_num(gap), -1e300, 1e300)
            i = np.append(gap[:, 1:-1] > 0, np.ones((low.size, 1), bool), axis=1).argmax(axis=1)
            low, high, under, over = t[rows, i], t[rows, i + 1], gap[rows, i], gap[rows, i + 1]
            rise = np.maximum(over - under, 1e-300)
            usual = (gap[:, -1] - gap[:, 0]) / (_STEPS.size - 1)
            if (np.abs(rise - usual) < 1e-3 * rise).all() and (high < low * (1 + 1e-4)).all():
                break
        found = low + (high - low) * np.clip(-under, 0, rise) / rise
        return np.where(np.abs(found - self._start) < 1e-13 * found, self._start, found)
