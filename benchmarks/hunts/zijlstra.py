"""Awkward random cases of `RepairLimit`, against computations that share no code with it.

Costs are checked against a plain Gauss rule on a very fine mesh, with each family's survival
function typed out. Forecasts are checked against a simulation.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from maintlib import AccuracyError, Constant, Empirical, RepairLimit

_X, _W = np.polynomial.legendre.leggauss(10)


def _log_gamma_tail(x, k):
    below = special.gammainc(k, x)
    return np.where(below < 0.5, np.log1p(-below), np.log(special.gammaincc(k, x)))


# Each family's log survival at scale 1, and the range of its shape: from heavy to nearly constant.
FAMILIES = {
    "weibull_min": (lambda x, k: -(x**k), 0.3, 200),
    "gamma": (_log_gamma_tail, 0.3, 3000),
    "lognorm": (lambda x, s: special.log_ndtr(-np.log(x) / s), 0.005, 2.5),
    "fisk": (lambda x, k: -np.logaddexp(0, k * np.log(x)), 1.25, 100),
    "gompertz": (lambda x, c: -c * np.expm1(x), 1e-6, 5),
    "lomax": (lambda x, k: -k * np.log1p(x), 1.25, 10),
    "invweibull": (lambda x, k: np.log(-np.expm1(-(x**-k))), 1.25, 30),
    "powerlaw": (lambda x, k: np.log1p(-(np.minimum(x, 1) ** k)), 0.5, 20),
}


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _sometimes(rng, chance, value):
    return value if rng.random() < chance else 0.0


@dataclass(frozen=True)
class Law:
    family: str
    shape: float
    shift: float
    scale: float

    @classmethod
    def draw(cls, rng, median, family=None):
        family = family or str(rng.choice(list(FAMILIES)))
        shape = _between(rng, *FAMILIES[family][1:])
        scale = median / float(getattr(stats, family).median(shape))
        return cls(family, shape, _sometimes(rng, 0.3, median * _between(rng, 0.01, 5)), scale)

    def frozen(self):
        return getattr(stats, self.family)(self.shape, loc=self.shift, scale=self.scale)

    def log_left(self, t):
        x = np.maximum(t - self.shift, 0) / self.scale
        return FAMILIES[self.family][0](x, self.shape)

    def mesh(self):
        law = self.frozen()
        size, end = law.median() - self.shift, min(law.support()[1], 1e300)
        spread = np.exp(np.concatenate([np.arange(-90, 12, 0.1), np.arange(12, 300, 0.5)]))
        quantiles = law.isf(special.expit(np.arange(-50, 30, 0.1)))
        closing = end * (1 - 0.5 ** np.arange(50))
        times = np.concatenate([size * spread, self.shift + size * spread, quantiles, closing])
        return np.append(times[times < min(end, 1e140)], [0, self.shift, min(end, 1e140)])


@dataclass(frozen=True)
class Cost:
    """level·(t/unit)^power·e^(growth·t), less `level` if `from_zero`, plus `jump` after `at`."""

    level: float
    unit: float
    power: float = 0.0
    growth: float = 0.0
    from_zero: bool = False
    jump: float = 0.0
    at: float = 0.0

    @classmethod
    def draw(cls, rng, level, unit):
        jump, at = _sometimes(rng, 0.4, level * _between(rng, 0.1, 30)), unit * rng.uniform(0.05, 2)
        plain = cls(_sometimes(rng, 0.85, level), unit, jump=jump, at=at)
        growing = replace(plain, growth=_between(rng, 0.03, 5) / unit, from_zero=rng.random() < 0.3)
        power = replace(plain, power=float(rng.choice([-0.5, 0.5, 1, 2])))
        return (plain, growing, power)[rng.integers(3)]

    def __call__(self, t):
        smooth = (t / self.unit) ** self.power * np.exp(self.growth * t) - self.from_zero
        return (self.level * smooth if self.level else 0 * t) + self.jump * (t > self.at)

    def given(self):
        return self if self.power or self.growth or self.jump else self.level


def _phase(law, cost, α, limits):
    """The limits, and at each a phase's spending, length, and discounts if ended and if cut."""
    marks = [*limits, cost.at, *np.arange(1, 700) / (α or math.inf)]
    marks += list(np.arange(1, 700) / (cost.growth or math.inf))
    t = np.union1d(law.mesh(), [mark for mark in marks if mark < math.inf])
    half = np.diff(t)[:, None] / 2
    u = t[:-1, None] + half * (1 + _X)
    weight = np.exp(law.log_left(u) - α * u)
    # As in maintlib, an age that floating point cannot reach costs nothing.
    spending = np.where(weight > 1e-300, weight * cost(u), 0)
    ending = α * np.exp(-α * u) * -np.expm1(law.log_left(u))
    parts = (np.array([spending, weight, ending]) * half) @ _W
    spent, length, ended = np.cumsum(np.pad(parts, [(0, 0), (1, 1)]), axis=1)
    alive = np.flatnonzero(weight[:, -1] > 1e-300)[-1]
    if law.family != "powerlaw" and not spending[alive, -1] * t[alive] < 1e-13 * spent[-1] + 1e-200:
        spent[alive:] = math.inf
    decay = np.exp(-α * t)
    ended += np.append(decay * -np.expm1(law.log_left(t)), decay[-1])
    cut = np.append(decay * np.exp(law.log_left(t)), 0)
    return np.append(t, math.inf), np.array([spent, length, ended, cut])


@dataclass(frozen=True)
class Asset:
    life: Law
    job: Law | None
    k1: Cost
    k2: Cost
    c1: float
    c2: float
    α: float

    @classmethod
    def draw(cls, rng, family=None):
        hour, coin = _between(rng, 1e-3, 1e5), _between(rng, 1e-2, 1e5)
        repair = hour * _between(rng, 0.01, 1)
        return cls(
            Law.draw(rng, hour, family),
            Law.draw(rng, repair) if rng.random() < 0.35 else None,
            Cost.draw(rng, coin / hour * _between(rng, 0.03, 10), hour),
            Cost.draw(rng, coin / repair * _between(rng, 0.1, 5), repair),
            coin * _between(rng, 0.3, 300),
            _sometimes(rng, 0.9, coin),
            _sometimes(rng, 0.5, _between(rng, 1e-4, 10) / hour),
        )

    def model(self):
        return RepairLimit(
            lifetime=self.life.frozen(),
            repair_time=self.job and self.job.frozen(),
            operating_cost_rate=self.k1.given(),
            repair_cost_rate=self.k2.given(),
            failure_cost=self.c1,
            replacement_cost=self.c2,
            discount_rate=self.α,
        )

    def costs(self, T, S):
        """The cost at (T, S), and the least that the mesh offers by moving either or both."""
        ages, run = _phase(self.life, self.k1, self.α, [T, T * (1 - 1e-4), T * (1 + 1e-4)])
        limits, mend = np.zeros(1), np.array([[0.0], [0], [0], [1]])
        if self.job:
            limits, mend = _phase(self.job, self.k2, self.α, [S, S * (1 - 1e-4), S * (1 + 1e-4)])

        def total(i, j):
            (spent, up, failed, stopped), (paid, down, _, dropped) = run[:, i], mend[:, j]
            bill = spent + (self.c1 - self.c2) * failed
            bill = bill + (failed + stopped) * (paid + self.c2 * dropped)
            g = bill / (up + (failed + stopped) * down)
            return self.c2 + g / self.α if self.α else g

        i, j = np.searchsorted(ages, T), np.searchsorted(limits, S)
        # The first panels are too wide for a rate that is infinite at 0.
        all_i = np.flatnonzero((ages == 0) | (ages > 1e-18 * self.k1.unit))
        all_j = np.flatnonzero((limits == 0) | (limits > 1e-18 * self.k2.unit))
        rivals = [total(all_i, [j]), total([i], all_j), total(all_i[::-9, None], all_j[None, ::-9])]
        return float(total(i, j)), min(np.fmin.reduce(x, None, initial=math.inf) for x in rivals)


def _optimum_faults(asset: Asset, T: float, S: float, cost: float) -> Iterator[str]:
    if math.isnan(T + S + cost):
        raise ValueError(f"The best limits are ({T}, {S}), at the cost {cost}.")
    true, least = asset.costs(T, S)
    if (T or S) and not math.isclose(cost, true, rel_tol=1e-8):
        yield f"the best limits ({T}, {S}) are said to cost {cost}, and cost {true}"
    if least < cost - 1e-8 * abs(cost):
        yield f"the best limits ({T}, {S}) cost {cost}, and others {least}"


def _one_asset(rng) -> Iterator[str]:
    asset = Asset.draw(rng)
    yield repr(asset)
    model = asset.model()
    best = model.optimize()
    yield from _optimum_faults(asset, best.age_limit, best.repair_limit, best.cost)
    for T in asset.k1.unit * _between(rng, 0.01, 3), math.inf:
        S = asset.k2.unit * _between(rng, 0.1, 3) if asset.job else 0.0
        true = asset.costs(T, S)[0]
        try:
            cost = model.cost(T, S)
        except AccuracyError:
            cost = math.inf  # A refusal is fair only where the mesh finds no end either.
        # maintlib may continue a tail that is still alive where the mesh stops.
        if not (math.isclose(cost, true, rel_tol=1e-8) or T == true == math.inf):
            yield f"cost({T}, {S}) is {cost}, and should be {true}"


def _fleet(rng) -> Iterator[str]:
    """Enough assets of one family for the coarsest panels. Each is also solved the slow way."""
    family = str(rng.choice(list(FAMILIES)))
    drawn = [Asset.draw(rng, family) for _ in range(6)]
    assets = [replace(a, job=None, k1=Cost(a.k1.level, a.k1.unit)) for a in drawn]
    yield f"a fleet of {family}"
    columns = [
        (a.life.shape, a.life.shift, a.life.scale, a.k1.level, a.c1, a.c2, a.α) for a in assets
    ]
    shape, shift, scale, k1, c1, c2, α = np.tile(np.transpose(columns), 10)
    life = getattr(stats, family)(shape, loc=shift, scale=scale)
    fleet = RepairLimit(
        lifetime=life,
        operating_cost_rate=k1,
        failure_cost=c1,
        replacement_cost=np.where(c2, c2, c1 * 2),
        discount_rate=α,
    )
    ages = life.median() * np.tile(rng.choice([0.01, 0.5, 1, 3, math.inf], 6), 10)
    best, costs = fleet.optimize(), fleet.cost(ages)
    for i, asset in enumerate(assets):
        asset = replace(asset, c2=fleet.replacement_cost[i])
        T, faults = best.age_limit[i], []
        faults += _optimum_faults(asset, T, 0.0, best.cost[i])
        if not math.isclose(costs[i], true := asset.costs(ages[i], 0.0)[0], rel_tol=1e-8):
            faults.append(f"cost({ages[i]}) is {costs[i]}, and should be {true}")
        slow = replace(asset.model(), operating_cost_rate=asset.k1).optimize()
        if not math.isclose(T, slow.age_limit, rel_tol=1e-6):
            faults.append(f"the best age is {T} in the fleet, and {slow.age_limit} alone")
        yield from (f"{asset}: {fault}" for fault in faults)


def simulated(life, age, limit, ends, spent: Callable, runs, rng):
    """Each period's mean failures, planned replacements and operating cost, and standard errors.

    `spent` is the operating cost of a unit from new to a given age.
    """
    totals = np.zeros((3, runs, ends.size))
    unit, born = np.arange(runs), np.full(runs, -age if age < limit else 0.0)
    totals[1] += age >= limit
    lives = life.isf((life.sf(age) if 0 < age < limit else 1) * rng.random(runs))
    while unit.size:
        lasted = np.minimum(lives, limit)
        over = (born + lasted)[:, None] <= ends * (1 + 1e-12)
        totals[(lives >= limit).astype(int), unit] += over
        start = np.maximum(-born, 0)[:, None]
        totals[2, unit] += spent(np.clip(ends - born[:, None], start, lasted[:, None])) - spent(
            start
        )
        unit, born = unit[over[:, -1]], (born + lasted)[over[:, -1]]
        lives = life.rvs(size=unit.size, random_state=rng)
    each = np.diff(totals, prepend=0)
    return each.mean(axis=1), each.std(axis=1) / math.sqrt(runs)


def _forecast(rng, runs: int = 40_000) -> Iterator[str]:
    median, digits = _between(rng, 0.7, 8), int(rng.choice([0, 1, 15]))
    law = Law.draw(rng, median)
    sample = np.round(median * rng.weibull(2, rng.integers(2, 40)), digits)
    lives = law.frozen(), law.frozen(), Empirical([*sample, 3]), Constant(round(median, digits))
    life = lives[kind := rng.integers(4)]
    limit = float(
        rng.choice([math.inf, round(median * rng.uniform(0.8, 2), digits), life.ppf(0.6)])
    )
    limit, slope = limit or 1.0, _sometimes(rng, 0.5, 3.0)
    age = _sometimes(rng, 0.7, round(median * rng.uniform(0, 2), digits))
    age = age if life.sf(age) > 1e-6 else 0.0
    horizon, period = float(rng.choice([4, 7.3])), float(rng.choice([0.5, 1, 2]))
    yield f"{law if kind < 2 else life.atoms.tolist()}, {slope}: {horizon, period, age, limit}"
    rate = (lambda t: slope * t) if slope else 0
    model = RepairLimit(lifetime=life, replacement_cost=0, failure_cost=0, operating_cost_rate=rate)
    plan = model.forecast(horizon, period, age, limit)
    means, errors = simulated(life, age, limit, plan.ends, lambda t: slope * t**2 / 2, runs, rng)
    allowed = 5 * errors + [[0.002], [0.002], [0.002 * means[2].max()]]
    found = np.array([plan.failures, plan.planned, plan.cost])
    for row, period in np.argwhere(~(np.abs(found - means) <= allowed))[:1]:
        name = ("failures", "planned", "cost")[row]
        yield f"{name}[{period}] is {found[row, period]}, and {means[row, period]} in a simulation"


def hunt(cases: int, seed: int) -> list[str]:
    """What is wrong with each failing case. A trial yields its inputs, and then its faults."""
    failures = []
    for case in range(cases):
        kind = (_one_asset, _fleet, _one_asset, _forecast, _one_asset)[case % 5]
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            trial = kind(np.random.default_rng([seed, case]))
            where = f"seed {seed}, case {case}, {next(trial)}"
            try:
                failures += [f"{where}: {fault}" for fault in trial]
            except (ArithmeticError, ValueError) as error:
                failures.append(f"{where}: {error!r}")
    return failures
