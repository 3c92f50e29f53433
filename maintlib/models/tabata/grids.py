"""Equation (1) on an even grid of times left, with costs counted in units of idle time.

Waiting before a repair never helps, so with T the repair time and L the remaining life,

    U(x, y) = min(x, K/C + E[min(T, x)] + E[V(x − T, A)]),    V(x, y) = E[U(x − L, y + L)],

where both are 0 once no time is left. Each function here takes the costs to be straight between
nodes, and averages them with weights that keep the mean of each time. The error is then of second
order in the step, and stays bounded when lives or repairs are far shorter than a step.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, linalg, special

from maintlib.checks import Floats
from maintlib.models.tabata.threshold import TIE
from maintlib.models.tabata.times import Time

_BLOCK = 64
_BENT = 8
_PIECE = 8192


class Grid(NamedTuple):
    """The solution for one age, at the times left `x`.

    `share` is V over its value if nothing were repaired. `later` is E[V(x − T)], the cost that
    follows a repair, and `saved` what the later repairs take off it. A failure after `worked` more
    of work is repaired if more than `critical` is left.
    """

    x: Floats
    share: Floats
    later: Floats
    saved: Floats
    worked: Floats
    critical: Floats


def _convolve(weights: Floats, values: Floats) -> Floats:
    size = fft.next_fast_len(2 * values.size, real=True)
    return fft.irfft(fft.rfft(weights, size) * fft.rfft(values, size), size)[: values.size]


def _dot(a: Floats, b: Floats) -> Any:
    """a · b in pieces, since BLAS gives a long one to threads that crawl on a busy machine."""
    return a @ b if a.size <= _PIECE else a[:_PIECE] @ b[:_PIECE] + _dot(a[_PIECE:], b[_PIECE:])


def _summed(weights: Floats, values: Floats) -> Floats:
    """`_convolve` term by term, which keeps the digits of its small values. In pieces, as above."""
    total = np.zeros(values.size)
    for i in range(0, values.size, _PIECE):
        total[i:] += np.convolve(weights[i : i + _PIECE], values)[: values.size - i]
    return total


def _crossing(x: Floats, excess: Floats) -> float:
    """Where the extra cost of a repair first turns negative."""
    if not (pays := (excess < -TIE * x) & (x > 0)).any():
        return math.inf
    i = int(pays.argmax())
    return float(np.interp(0, excess[[i, i - 1]], x[[i, i - 1]]))


class _Repair:
    """A repair on the grid: its own `cost` at each node, and the `weights` of its lengths."""

    def __init__(self, repair: Time, price: float, span: float, steps: int) -> None:
        h = span / steps
        self.x = np.linspace(0, span, steps + 1)
        inner = h * (np.arange(16 * _BENT) + 0.5) / 16
        times = np.concatenate([self.x, [span + h], inner])
        stopped = repair.capped(times)
        self.cost = price + stopped[: steps + 1]
        self.weights = -np.diff(np.diff(stopped[: steps + 2]) / h, prepend=1)
        self.table = np.sort(times), price + stopped[times.argsort()]
        # U may rise and level off within the first few steps. A straight line would miss that, so
        # the far end of each is lifted until the mean is right for a unit that fails only once.
        once = np.minimum(times, price + stopped)
        means = once[steps + 2 :].reshape(_BENT, 16).mean(axis=1)
        self.lift = np.zeros(steps + 1)
        self.lift[1 : _BENT + 1] = 2 * means - once[:_BENT] - once[1 : _BENT + 1]

    def grid(self, V: Floats, idle: Floats, worked: Floats, critical: Floats) -> Grid:
        share = np.divide(V, idle, out=np.ones_like(V), where=idle > 0).clip(0, 1)
        later, saved = _convolve(self.weights, V), _convolve(self.weights, idle - V)
        return Grid(self.x, share, later, saved, worked, critical)


def renewing(life: Time, renewed: Time, repair: Time, price: float, span: float, n: int) -> Grid:
    """Every repair leaves the life `renewed`, so U depends on the time left alone."""
    job = _Repair(repair, price, span, n)
    x, w = job.x, job.weights

    def ends(time: Time) -> tuple[Floats, Floats]:
        """The chance of a failure in each step, shared between its near and far ends."""
        nodes = np.append(x, span + x[1])
        mean, failed = np.diff(time.shortfall(nodes)) / x[1], np.append(0, time.cdf(nodes[1:]))
        return mean - failed[:-1], failed[1:] - mean

    near, far = ends(renewed)
    # These run backwards, so that each sum is a product of contiguous slices.
    U, lifted, V = np.zeros((3, n + 1))
    excess = np.full(n + 1, price)
    for i in range(1, n + 1):
        k = n - i
        known = _dot(near[1 : i + 1], U[k + 1 :]) + _dot(far[:i], lifted[k + 1 :])
        bill = job.cost[i] + _dot(w[1 : i + 1], V[k + 1 :])
        U[k] = x[i]
        excess[i] = bill + w[0] * (known + near[0] * x[i]) - x[i]
        if excess[i] < -TIE * x[i]:
            lifted[k + 1] += job.lift[i]
            known += far[0] * job.lift[i]
            U[k] = min((bill + w[0] * known) / (1 - w[0] * near[0]), x[i])
        lifted[k], V[k] = U[k], known + near[0] * U[k]

    near, far = ends(life)

    def operating(at: Floats, before: Floats) -> Floats:
        return _summed(near, at) + np.append(0, _summed(far, before)[:n])

    costs = operating(U[::-1], lifted[::-1]), operating(x, x)
    found = job.grid(*costs, np.zeros(1), np.array([_crossing(x, excess)]))
    return found._replace(later=_convolve(w, V[::-1]))


def ageing(life: Time, repair: Time, price: float, span: float, n: int) -> Grid:
    """A repair keeps the age, and the life has a density. Rows are times left, columns ages."""
    job = _Repair(repair, price, span, n)
    x, w, h = job.x, job.weights, span / n
    # Within a step the hazard is taken as constant, which keeps the count of failures exact.
    with np.errstate(invalid="ignore"):
        d = np.nan_to_num(np.diff(life.hazard(x)), nan=1e300).clip(1e-300, 1e300)
    far = special.gammainc(2, d) / d
    last = x[1:] >= life.end * (1 - 1e-9)
    d[last], far[last] = 1e300, ((life.end - x[:-1][last]) / h).clip(0, 1) / 2
    survive = np.exp(-d)
    near = -np.expm1(-d) - far
    again = np.maximum(1 - w[0] + w[0] * (survive + far), 1e-300)

    V = np.zeros((n + 1, n + 1))
    U, idle, unrepaired = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
    critical, before = np.full(n, np.inf), np.full(n, price)
    for i in range(1, n + 1):
        m, row = n + 1 - i, (i - 1) % _BLOCK
        if row == 0:
            # One product of matrices serves a block of rows with everything below the block.
            lags = linalg.toeplitz(w[i : i + _BLOCK], w[i:0:-1])
            below = lags @ V[:i, :m]
        bill = job.cost[i] + below[row, :m] + w[row:0:-1].copy() @ V[i - row : i, :m]
        known = survive[:m] * V[i - 1, 1 : m + 1] + far[:m] * U[1:]
        excess = bill + w[0] * (known + near[:m] * x[i]) - x[i]
        U = np.full(m, x[i])
        if (j := np.flatnonzero(excess < -TIE * x[i])).size:
            known[j] += far[j] * job.lift[i]
            U[j] = np.minimum(bill[j] + w[0] * known[j], x[i] * again[j]) / again[j]
            j = j[np.isinf(critical[j])]
            critical[j] = x[i] - h * excess[j] / (excess[j] - np.maximum(before[j], 0))
        V[i, :m], before = known + near[:m] * U, excess
        unrepaired = survive[:m] * unrepaired[1:] + far[:m] * x[i - 1] + near[:m] * x[i]
        idle[i] = unrepaired[0]
    return job.grid(V[:, 0].copy(), idle, x[:-1], critical)


def stepping(life: Time, repair: Time, price: float, span: float, n: int) -> Grid:
    """A repair keeps the age, and failures come only at certain ages, taken from last to first.

    Costs are kept against the time left plus the time worked, which only a repair changes.
    """
    assert life.points
    job = _Repair(repair, price, span, n)
    z, inside = job.x, life.points.atoms < span
    ages, mass = life.points.atoms[inside], life.points.weights[inside]
    # In a large sample, neighbours that the grid cannot tell apart are taken together.
    keys = np.floor(ages / z[1]) + np.floor(8 * n * np.minimum(life.hazard(ages), 1e3))
    group = np.unique(keys, return_inverse=True)[1]
    chance = np.bincount(group, mass)
    ages = np.bincount(group, mass * ages) / chance
    chance = chance / (life.points.weights[~inside].sum() + chance[::-1].cumsum()[::-1])

    V, idle, critical = np.zeros(n + 1), np.zeros(n + 1), np.full(ages.size + 1, np.inf)
    for k in range(ages.size - 1, -1, -1):
        x = np.maximum(z - ages[k], 0)
        excess = np.interp(x, *job.table) + _convolve(job.weights, V) - x
        # No repair is made once time has run out, or at the last age that a unit can reach.
        excess[(x == 0) | (inside.all() and k == ages.size - 1)] = price
        critical[k + 1] = _crossing(x, excess)
        V += chance[k] * (x + np.where(excess < -TIE * x, excess, 0) - V)
        idle += chance[k] * (x - idle)
    critical[0] = _crossing(z, job.cost + _convolve(job.weights, V) - z)
    return job.grid(V, idle, np.append(0, ages), critical)
