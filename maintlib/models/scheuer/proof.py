"""Proof that an order is the best, by branch and bound over the sets of systems repaired.

**The bound.** Let a Poisson clock tick at a rate M, and let a stage of rate α ≤ M end at each tick
with probability α / M. P(t) is then a positive mixture over the number of ticks. A crew that knew
how many ticks were left, and chose each next system accordingly, would do at least as well as any
fixed order. Its chance depends only on the set already repaired, and is found backwards.

**Rates far apart.** A stage faster than M would need a faster clock and too many ticks. Shortening
such a stage, while keeping the chance of passing it, never lowers the peak of P. So fast stages
keep that chance, and their lengths give way to one list that is no longer than those of any order
still in play. Sets that the bound rules out are dropped, which tightens that list and the clock.

The arithmetic is floating point, and peaks are bounded on a grid with an allowance for curvature.
"Best" means that no order's probability is higher by more than a relative `TOLERANCE`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from maintlib.checks import Floats
from maintlib.models.scheuer.orders import Order, peak, precedence
from maintlib.probability.hypoexponential import log_convolution, mode

MOST_SYSTEMS = 12
TOLERANCE = 1e-10
WORK_LIMIT = 1_000_000
"""How many partial orders the search may bound before it gives up."""

_BATCH = 400
# Each attempt's most ticks to the latest peak, and the share of the work that it may bring us to.
_ATTEMPTS = ((60, 0.002), (200, 0.005), (600, 0.02), (1200, 1.0))


class _Level(NamedTuple):
    """The repairs that may come at one place in the order. Sets of systems are bit masks."""

    start: Order
    end: Order
    rate: Floats


def _levels(γ: Floats, λ: Floats, alive: NDArray[np.bool_]) -> list[_Level]:
    """The steps of every order that obeys the theorem and passes only through `alive` sets."""
    bits = 1 << np.arange(γ.size)
    needs = bits @ precedence(γ, λ)
    levels, sets = [], np.zeros(1, dtype=np.intp)
    for _ in bits:
        column = sets[:, None]
        i, j = np.nonzero((column & bits == 0) & (column & needs == needs) & alive[column | bits])
        levels.append(_Level(sets[i], sets[i] | bits[j], γ[j] + ((column & bits > 0) @ λ)[i]))
        sets = np.unique(levels[-1].end)
    for place, (start, end, rate) in reversed(list(enumerate(levels))):
        leads_on = np.isin(end, sets)
        levels[place] = _Level(start[leads_on], end[leads_on], rate[leads_on])
        sets = levels[place].start
    return levels


def _extreme_rates(levels: list[_Level], last: float, pick: np.ufunc, above: float = 0) -> Floats:
    """The least or greatest, over all orders, of the slowest stage rate, the next, and so on.

    Rates up to `above` are left out, and so are the places that some order then leaves empty.
    """
    k = len(levels)
    table = np.full((2**k, k + 1), np.inf)
    table[0, 0] = last if last > above else np.inf
    for start, end, rate in levels:
        rows = table[start]
        rows[:, -1] = np.where(rate > above, rate, np.inf)
        rows.sort()
        table[end] = rows
        pick.at(table, end, rows)
    return table[-1][np.isfinite(table[-1])]


def _advance(ticks: Floats, rate: Floats) -> Floats:
    """Each row of weights by number of ticks, after one more stage. The clock's rate is 1."""
    stay = np.maximum(1 - rate, 0)
    after = np.zeros(ticks.shape[::-1])
    after[1:] = ticks.T[:-1]
    for n in range(2, len(after)):
        after[n] += stay * after[n - 1]
    after = np.ascontiguousarray(after.T)
    after[rate > 1] = ticks[rate > 1] / rate[rate > 1, None]
    return after


def _kernel(t: Floats, size: int, fast: Floats) -> Floats:
    """Row n is the density at each `t` of the time taken by n ticks and the `fast` stages."""
    n = np.arange(size - 1)[:, None]
    rows = np.zeros((size, t.size))
    rows[1:] = np.exp(special.xlogy(n, t) - t - special.gammaln(n + 1))
    for i, α in enumerate(fast):
        old, rows = rows, np.zeros_like(rows)
        # Partial fractions link neighbouring rows. The link is stable in one direction only.
        if α > 2:
            rows[0] = np.exp(log_convolution(fast[: i + 1], t) + np.log(fast[: i + 1]).sum())
            for m in range(1, size):
                rows[m] = (α * old[m] - rows[m - 1]) / (α - 1)
        else:
            for m in range(size - 1, 0, -1):
                rows[m - 1] = α * old[m] - (α - 1) * rows[m]
    rows[0] = 0  # Every order has a stage on the clock.
    return rows


def _ceiling(values: Floats) -> Floats:
    """The most that smooth curves reach near each point of a grid: twice a parabola's excess."""
    bend = np.abs(np.diff(values, 2)) / 4
    return values + np.concatenate([bend[..., :1], bend, bend[..., -1:]], axis=-1)


class _Bound:
    """An upper bound on the peak of every order that starts in a given way."""

    def __init__(self, levels: list[_Level], last: float, ticks: int, best: float) -> None:
        latest = mode(_extreme_rates(levels, last, np.minimum))
        limit = max(ticks / latest, _extreme_rates(levels, last, np.maximum)[0])
        rates = np.concatenate([[last], *(level.rate for level in levels)])
        self.clock = clock = rates[rates <= limit].max()
        fast = _extreme_rates(levels, last, np.maximum, above=clock) / clock
        self.levels = [level._replace(rate=level.rate / clock) for level in levels]
        self.size = math.ceil(clock * latest + 8 * math.sqrt(clock * latest) + 25)
        self.start = np.eye(1, self.size)
        self._log_unit = -len(levels) * math.log(clock)
        self._length = fft.next_fast_len(2 * self.size, real=True)

        ahead = np.zeros((2 ** len(levels), self.size))
        ahead[-1] = _advance(self.start, np.array([last / clock]))
        for start, end, rate in reversed(self.levels):
            _keep_best(ahead, start, _advance(ahead[end], rate))
        self._sets = np.unique(np.concatenate([[0], *(level.end for level in levels)]))
        self._ahead = fft.rfft(ahead[self._sets], self._length)

        # The grid is even in √t, like the clock's noise, and closes in on where an order can win.
        low, high = 0.0, math.sqrt(clock * latest)
        for _ in range(12):
            grid = np.linspace(low, high, max(33, math.ceil(6 * (high - low))))
            kernel = _kernel(grid**2, self.size, fast)
            tops = _ceiling(ahead[0] @ kernel)
            hopeful = np.flatnonzero(tops >= min(self.target(best), tops.max()))
            low, high = grid[max(hopeful[0] - 1, 0)], grid[min(hopeful[-1] + 1, grid.size - 1)]
            if high - low > 0.7 * (grid[-1] - grid[0]):
                break
        spectrum = fft.rfft(kernel.T, self._length) / self._length
        spectrum[:, 1 : (self._length + 1) // 2] *= 2
        self._kernel = np.ascontiguousarray(spectrum).view(float).T

    def target(self, best: float) -> float:
        """The bound that beats an order whose peak has the log `best`."""
        return math.exp(best + TOLERANCE - self._log_unit)

    def __call__(self, ticks: Floats, sets: Order) -> Floats:
        spectrum = fft.rfft(ticks, self._length) * self._ahead[np.searchsorted(self._sets, sets)]
        return _ceiling(spectrum.view(float) @ self._kernel).max(axis=1)

    def alive(self, best: float) -> NDArray[np.bool_]:
        """The sets through which a better order might pass."""
        behind = np.zeros((2 ** len(self.levels), self.size))
        behind[0] = self.start
        alive = np.zeros(len(behind), dtype=bool)
        for start, end, rate in self.levels:
            _keep_best(behind, end, _advance(behind[start], rate))
            sets = np.unique(end)
            alive[sets] = self(behind[sets], sets) > self.target(best)
            behind[sets[~alive[sets]]] = 0
        return alive


def _keep_best(table: Floats, index: Order, rows: Floats) -> None:
    for i in np.unique(index):
        table[i] = rows[index == i].max(axis=0)


class _Search:
    """The best order so far, the log of its peak, and the work spent."""

    def __init__(self, γ: Floats, λ: Floats, order: Order) -> None:
        self.γ, self.λ, self.order = γ, λ, order
        self.best = float(peak(γ, λ, order)[1])
        self.work = 0

    def explore(self, bound: _Bound, paths: Order, ticks: Floats, limit: float) -> bool:
        """Try every way to finish `paths`, rows of growing sets. False if the work runs out."""
        if (place := paths.shape[1] - 1) == self.γ.size:
            orders = np.log2(np.diff(paths)).round().astype(np.intp)
            values = peak(self.γ, self.λ, orders)[1]
            if values.max() > self.best + TOLERANCE:
                self.order, self.best = orders[values.argmax()], values.max()
            return True
        start, end, rate = bound.levels[place]
        parent, step = np.nonzero(paths[:, -1:] == start)
        self.work += parent.size
        if self.work > limit:
            return False
        paths = np.column_stack([paths[parent], end[step]])
        ticks = _advance(ticks[parent], rate[step])
        tops = bound(ticks, end[step])
        queue = np.argsort(-tops)
        for first in range(0, queue.size, _BATCH):
            batch = queue[first : first + _BATCH]
            batch = batch[tops[batch] > bound.target(self.best)]
            if batch.size and not self.explore(bound, paths[batch], ticks[batch], limit):
                return False
        return True


def prove(γ: Floats, λ: Floats, order: Order, work_limit: int) -> tuple[Order, bool]:
    """The best order, starting from a good one, and whether the search was completed."""
    search = _Search(γ, λ, order)
    alive = np.ones(2**γ.size, dtype=bool)
    for ticks, share in _ATTEMPTS:
        levels = _levels(γ, λ, alive)
        if not levels[0].rate.size:
            return search.order, True
        bound = _Bound(levels, λ.sum(), ticks, search.best)
        if bound.target(search.best) < 1e-280:
            break
        if search.explore(bound, np.zeros((1, 1), np.intp), bound.start, share * work_limit):
            return search.order, True
        alive = bound.alive(search.best)
    return search.order, False
