"""The model, its recommendation and its simulation."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from maintlib.checks import Floats, broadcast, number, numbers, store, whole
from maintlib.errors import InputError, UnobservedTailWarning
from maintlib.estimation.text import as_distribution
from maintlib.models.tabata import threshold
from maintlib.models.tabata.solution import Solution
from maintlib.models.tabata.times import Time
from maintlib.probability.discrete import tail_notes
from maintlib.results import DETAIL, Estimate, Result, rounded

_TOLERANCE = 1e-3


@dataclass(frozen=True, kw_only=True)
class IdleTimeResult(Result):
    """The time left above which a unit that fails at `age` should be repaired.

    `critical_time` (x*) is the paper's, which assumes that no later failure is repaired.
    `exact_critical_time` comes from equation (1) in full, and is `inf` if no repair pays with up to
    `horizon` left. A repair costs `repair_cost`, and the whole life that it buys is worth `worth`.
    """

    critical_time: float
    exact_critical_time: float
    age: float = field(metadata=DETAIL)
    horizon: float = field(metadata=DETAIL)
    repair_cost: float = field(metadata=DETAIL)
    worth: float = field(metadata=DETAIL)

    def advice(self) -> str:
        paper, exact = rounded(self.critical_time), rounded(self.exact_critical_time)
        unit, price = f"a unit that fails at age {rounded(self.age)}", rounded(self.repair_cost)
        if math.isinf(self.exact_critical_time):
            idle = f"Leave {unit} idle: no repair pays with up to {rounded(self.horizon)} left."
            if math.isfinite(self.critical_time):
                return f"{idle} The paper's critical time, {paper}, lies beyond that horizon."
            return (
                f"{idle} The paper's rule never repairs it, since a repair costs {price} and the "
                f"whole life that it buys is worth {rounded(self.worth)}."
            )
        rule = (
            f"Repair {unit} if more than {exact} is left until the planned replacement, and "
            "otherwise leave it idle."
        )
        if math.isinf(self.critical_time):
            return f"{rule} The paper's rule would never repair it, as it overlooks later repairs."
        if self.exact_critical_time < (1 - _TOLERANCE) * self.critical_time:
            return f"{rule} The paper's critical time is {paper}, as it overlooks later repairs."
        same = "is the same" if paper == exact else f"is {paper}"
        waste = f" Repairing regardless would waste up to {price} on a late failure."
        return f"{rule} The paper's critical time {same}.{waste if self.repair_cost else ''}"


@dataclass(frozen=True, kw_only=True)
class IdleTime:
    """Whether to repair a failed unit, or leave it idle until its planned replacement.

    - `lifetime` (F): the life of a new unit. It ages only while it works.
    - `repair_time` (R): how long a repair takes. It is not known in advance.
    - `repair_cost` (K): the price of starting a repair.
    - `idle_cost_rate` (C): the cost per unit time of not working, during a repair too.
    - `age_after_repair` (A): the age at which every repair leaves the unit. `None` keeps the age
      that it had, and 0 makes it as good as new.

    A unit of age y has a life known to exceed y. If no life does, it fails again at once.
    """

    lifetime: Any
    repair_time: Any
    repair_cost: float
    idle_cost_rate: float
    age_after_repair: float | None = None

    regret_unit: ClassVar[str] = "on a failure at the worst moment"

    def __post_init__(self) -> None:
        store(
            self,
            lifetime=as_distribution("lifetime", self.lifetime),
            repair_time=as_distribution("repair_time", self.repair_time),
            repair_cost=number("repair_cost", self.repair_cost),
            idle_cost_rate=number("idle_cost_rate", self.idle_cost_rate),
        )
        if self.age_after_repair is not None:
            store(self, age_after_repair=number("age_after_repair", self.age_after_repair))
        if self.lifetime.support()[1] == 0:
            raise InputError("lifetime is always 0. A unit must be able to work for some time.")

    def critical_time(self, age: ArrayLike = 0) -> Any:
        """x*(y), the root of G_y: the time left above which the paper repairs. `inf` is never."""
        ages = numbers("age", age)
        distinct, place = np.unique(self._restart(ages), return_inverse=True)
        times = np.array([self._root(y) for y in distinct])
        self._warn((distinct + times).max(initial=0), times.max(initial=0))
        return times[place].reshape(ages.shape)[()]

    def extra_cost(self, time_left: ArrayLike, age: ArrayLike = 0) -> Any:
        """G_y(x): what a repair costs beyond staying idle, if no later failure is repaired."""
        x, y = numbers("time_left", time_left, infinite=True), self._restart(numbers("age", age))
        shape = broadcast(time_left=x, age=y)
        self._warn((x + y).max(initial=0), x.max(initial=0))
        if not self.idle_cost_rate:
            return np.full(shape, self.repair_cost)[()]
        lives = {one: self._life.after(one) for one in set(y.flat)}
        work = [
            threshold.work(lives[one], self._repair, left, self._price)
            for left, one in np.broadcast(x, y)
        ]
        return (self.repair_cost - self.idle_cost_rate * np.reshape(work, shape))[()]

    def solve(self, horizon: float, *, tolerance: float = _TOLERANCE) -> Solution:
        """Equation (1) in full, for any age and for times left up to `horizon`."""
        horizon = number("horizon", horizon, "positive")
        self._warn(math.inf, horizon)
        return self._solve(horizon, number("tolerance", tolerance, "positive"))

    def optimize(self, age: float = 0, horizon: float | None = None) -> IdleTimeResult:
        """The paper's critical time and the exact one, for a unit that fails at `age`.

        `horizon` is the most time that can be left. By default it is three times the critical
        time. If the paper's rule never repairs, the exact one is sought up to 1,000 K/C.
        """
        age = number("age", age)
        start = float(self._restart(age))
        paper, life = self._root(start), self._life.after(start)
        if horizon is None:
            exact, error, horizon = self._search(age, paper)
        else:
            horizon = number("horizon", horizon, "positive")
            exact, error = self._solve(horizon).critical_time_and_error(age)
        notes = self._notes(start + paper, paper)
        if error > _TOLERANCE:
            notes += (f"The finest grid gives the exact critical time only to {error:.1%}.",)
        if start > age:
            notes += (
                f"A repair leaves this unit older than it was: {rounded(start)} against "
                f"{rounded(age)}. The paper assumes that it never does.",
            )
        return IdleTimeResult(
            critical_time=paper,
            exact_critical_time=exact,
            age=age,
            horizon=horizon,
            repair_cost=self.repair_cost,
            worth=self.idle_cost_rate and self.idle_cost_rate * float(life.capped(math.inf)),
            notes=notes,
        )

    def simulate(
        self,
        time_left: float,
        age: float = 0,
        critical_time: float | Callable[[Floats], ArrayLike] | None = None,
        *,
        failed: bool = True,
        runs: int = 100_000,
        seed: int = 0,
    ) -> Estimate:
        """Estimate the cost until the replacement, for a unit that has `failed` or is working.

        A failure is repaired if more than `critical_time` is left. That is a number, a function of
        an array of ages, or `None` for the optimal rule, which makes this an estimate of U or V.
        """
        x, age = number("time_left", time_left), number("age", age)
        runs, rng = whole("runs", runs, 2), np.random.default_rng(whole("seed", seed))
        if not (critical_time is None or callable(critical_time)):
            critical_time = number("critical_time", critical_time, infinite=True)
        if not x:
            return Estimate(0.0, 0.0)
        start = float(self._restart(age))
        self._warn(max(age, start) + x, x)
        rule = self._solve(x).rule(age) if critical_time is None else critical_time
        draw, keeps = self._life.after(start).sampler(x, rng), self.age_after_repair is None

        worked = np.zeros(runs)
        if not failed:
            worked = self._life.after(age).sampler(x, rng)(worked)
        cost, run = np.zeros(runs), np.flatnonzero(worked < x)
        left, ages, worked = x - worked[run], age + worked[run], keeps * worked[run]
        while run.size:
            repaired = left > np.asarray(rule(ages) if callable(rule) else rule)
            with np.errstate(over="ignore"):
                job = self.repair_time.rvs(size=run.size, random_state=rng)
            stop = np.where(repaired, np.minimum(job, left), left)
            cost[run] += self.repair_cost * repaired + self.idle_cost_rate * stop
            failure = draw(worked)
            left = left - stop - (failure - worked)
            # A unit that fails again at once has no life left, and stays down.
            spent = (failure <= worked) & (left > 0)
            cost[run[spent]] += self.idle_cost_rate * left[spent]
            on = (left > 0) & ~spent
            run, left, ages, worked = run[on], left[on], start + failure[on], keeps * failure[on]
        return Estimate.of(cost)

    def policy(self, age: float = 0, horizon: float | None = None) -> dict[str, float]:
        """The paper's critical time alone, which does not depend on the horizon."""
        return {"critical_time": self._root(float(self._restart(number("age", age))))}

    def regret(
        self,
        policy: dict[str, float],
        best: dict[str, float],
        age: float = 0,
        horizon: float | None = None,
    ) -> float:
        """The most that one decision can lose, by G_y, in following `policy` rather than `best`.

        The two differ only between their critical times, and most of all at that of `policy`.
        """
        followed, right = (min(p["critical_time"], horizon or math.inf) for p in (policy, best))
        return 0.0 if followed == right else abs(float(self.extra_cost(followed, age)))

    @cached_property
    def _life(self) -> Time:
        return Time(self.lifetime)

    @cached_property
    def _repair(self) -> Time:
        return Time(self.repair_time)

    @property
    def _price(self) -> float:
        """K/C, the idle time that costs as much as a repair."""
        return self.repair_cost / self.idle_cost_rate if self.idle_cost_rate else math.inf

    def _restart(self, age: Any) -> Any:
        return age if self.age_after_repair is None else np.full_like(age, self.age_after_repair)

    def _root(self, start: float) -> float:
        return threshold.critical_time(self._life.after(start), self._repair, self._price)

    def _solve(self, horizon: float, tolerance: float = _TOLERANCE) -> Solution:
        costs = self._price, self.idle_cost_rate
        return Solution(self._life, self._repair, *costs, self.age_after_repair, horizon, tolerance)

    def _search(self, age: float, paper: float) -> tuple[float, float, float]:
        """The exact critical time and its error, with a horizon that is long enough to show it."""
        if 0 < paper < math.inf:
            horizons = [paper]
        elif 0 < self._price < math.inf:
            horizons = [k * self._price + 4 * self._repair.typical for k in (10, 100, 1000)]
        else:
            horizons = [self._life.typical + self._repair.typical]
        for horizon in horizons:
            exact, error = self._solve(horizon).critical_time_and_error(age)
            if math.isfinite(exact):
                return exact, error, 3 * exact or horizon
        return exact, error, horizon

    def _notes(self, oldest: float, longest: float) -> tuple[str, ...]:
        life = tail_notes("lifetime", self.lifetime, oldest)
        # Where a repair never pays, its length is of no account.
        reach = longest if longest < math.inf else -1
        return life + tail_notes("repair_time", self.repair_time, reach)

    def _warn(self, oldest: float, longest: float) -> None:
        for note in self._notes(oldest, longest):
            warnings.warn(note, UnobservedTailWarning, stacklevel=3)
