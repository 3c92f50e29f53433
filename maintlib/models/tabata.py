"""Repair a failed unit, or leave it idle until its planned replacement (Tabata).

A unit of age y fails with the time x left. Idling costs C per unit time. A repair costs K, takes a
random time T that is idle too, and leaves a unit of age A, with a residual life L ahead of it.

U(x, y) and V(x, y) are the least expected costs to come, for a failed and for a working unit. Both
are 0 once no time is left. U solves equation (1), which is `bellman_step`. A working unit costs
nothing until it fails, so equation (4) comes to

    V(x, y) = E[U(x − L, y + L)].

The paper takes each repair to be the last, so that U = C x at the next failure: equations (2), (3)
and (5). That gives (6), which is `extra_cost`, and its root is the paper's `critical_time`. `solve`
makes no such assumption: it runs (1) and (4) backwards from the replacement, on a grid.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from maintlib.core import checks
from maintlib.core.checks import Checked, Floats, Numbers, Values, immutable, number, numbers, store
from maintlib.core.errors import InputError
from maintlib.core.results import DETAIL, OPTIONAL, Estimate, Result
from maintlib.probability.discounting import Time
from maintlib.probability.discrete import tail_notes, warn_of
from maintlib.probability.laws import Distribution, DistributionLike
from maintlib.probability.text import as_distribution, as_lifetime
from maintlib.solvers.idle_time import interval as intervals
from maintlib.solvers.idle_time.choice import Choice
from maintlib.solvers.idle_time.simulation import CriticalTimes, play
from maintlib.solvers.idle_time.solution import Solution as Solution
from maintlib.solvers.idle_time.solver import TOLERANCE, Solver


def bellman_step(K: float, C: float, x: Values, downtime: Values, later: Values) -> Floats:
    """Equation (1): U(x, y), from `downtime` = E[min(T, x)] and `later` = E[V(x − T, A)].

    The paper's first choice is to wait a moment. But waiting before a repair never helps, so a
    unit that waits at all waits to the end. Every grid of the solver calls this function.
    """
    idle = C * x
    repair = K + C * downtime + later
    return np.minimum(idle, repair)


@immutable
class IdleTime:
    """Whether to repair a failed unit, or leave it idle until its planned replacement.

    Parameters
    ----------
    lifetime : distribution or str
        F, the life of a new unit. It ages only while it works. A unit of age y has a life known to
        exceed y. If no life does, it fails again at once.
    repair_time : distribution or str
        R, the distribution of the time T that a repair takes. T is not known in advance.
    repair_cost : float
        K, the price of starting a repair.
    idle_cost_rate : float
        C, the cost per unit time of not working, during a repair too. With an instant repair it
        may be ``inf``, which means that every failure is repaired.
    age_after_repair : float, optional
        A, the age at which every repair leaves the unit. 0 is a major repair, which renews it.
        By default a repair is minimal: it leaves the age as it was.
    age_kept : float, optional
        q, from 0 to 1, in place of that: an imperfect repair, for which A = q y.

    Examples
    --------
    >>> pump = IdleTime(lifetime="weibull(shape=2.5, scale=5)", repair_cost=4,
    ...                 repair_time="exponential(mean=0.6)", idle_cost_rate=3)
    >>> pump.critical_time(age=[0, 3, 8]).round(2)
    array([1.93, 2.36,  inf])
    """

    lifetime: Checked[DistributionLike, Distribution]
    repair_time: Checked[DistributionLike, Distribution]
    repair_cost: float
    idle_cost_rate: float
    age_after_repair: float | None = None
    age_kept: float | None = None

    regret_unit: ClassVar[str] = "on a failure at the worst moment"
    resample_options: ClassVar[Mapping[str, bool]] = {"rough": True}

    def __post_init__(self) -> None:
        store(
            self,
            lifetime=as_lifetime(self.lifetime),
            repair_time=as_distribution("repair_time", self.repair_time),
            repair_cost=number("repair_cost", self.repair_cost),
            idle_cost_rate=number("idle_cost_rate", self.idle_cost_rate, infinite=True),
        )
        for name in "age_after_repair", "age_kept":
            if (given := getattr(self, name)) is not None:
                store(self, **{name: number(name, given)})
        if None not in (self.age_after_repair, self.age_kept):
            raise InputError("Give age_kept or age_after_repair, not both.")
        if (self.age_kept or 0) > 1:
            raise InputError(f"age_kept is {self.age_kept:g}. It must be a share, from 0 to 1.")
        if math.isinf(self.idle_cost_rate) and self.repair_time.support()[1] > 0:
            raise InputError(
                "idle_cost_rate is inf, so a repair that takes time would cost without limit. "
                "Give a finite rate, or the repair_time 'constant(0)'."
            )

    @property
    def share_of_age_kept(self) -> float | None:
        """The q for which A = q y, or `None` if every repair leaves one age above 0."""
        if self.age_after_repair is not None:
            return None if self.age_after_repair else 0.0
        return 1.0 if self.age_kept is None else self.age_kept

    def restart_age(self, age: Numbers) -> Floats:
        """A: the age at which a repair leaves a unit that failed at `age`."""
        return (self.age_after_repair or 0) + (self.share_of_age_kept or 0) * numbers("age", age)

    # The paper: one last repair.

    def extra_cost(self, time_left: Numbers, age: Numbers = 0) -> Values:
        """G_y(x) of equation (6): what a repair costs beyond staying idle, if it is the last.

        It costs K, and buys work until the next failure or the replacement::

            G_y(x) = K − C E[min(L, max(x − T, 0))].
        """
        x, y = numbers("time_left", time_left, infinite=True), numbers("age", age)
        shape, solver = checks.broadcast(time_left=x, age=y), self._solver()
        warn_of(self._tail_notes((x + self.restart_age(y)).max(initial=0), x.max(initial=0)))
        # A Choice's worth(x) is the integral C E[min(L, max(x − T, 0))].
        worth = [Choice(solver, one).worth(left) for left, one in np.broadcast(x, y)]
        return (self.repair_cost - np.reshape(worth, shape))[()]

    def critical_time(self, age: Numbers = 0) -> Values:
        """x*(y), the root of G_y: the time left above which the paper repairs. `inf` is never."""
        y, solver = numbers("age", age), self._solver()
        # A Choice's `paper` is the x at which worth(x) = K. Ages that restart alike share it.
        A, first, place = np.unique(self.restart_age(y), return_index=True, return_inverse=True)
        times = np.array([Choice(solver, one).paper for one in y.flat[first]])
        warn_of(self._tail_notes((A + times).max(initial=0), times.max(initial=0)))
        return times[place].reshape(y.shape)[()]

    # Beyond the paper: later repairs count too, and the replacements have a price.

    def solve(self, horizon: float, *, tolerance: float = TOLERANCE) -> Solution:
        """U and V from equations (1) and (4), for any age and for times left up to `horizon`."""
        horizon = number("horizon", horizon, "positive")
        warn_of(self._tail_notes(math.inf, horizon))
        solver = replace(self._solver(), tolerance=number("tolerance", tolerance, "positive"))
        return Solution(solver, horizon)

    def interval_cost(
        self, interval: float, replacement_cost: float, *, rough: bool = False
    ) -> float:
        """(c + V(x, 0))/x: all costs per unit time, if a replacement at the price c comes every x.

        `inf` is never. It holds to a relative 1e-3, or to about 1% if `rough`, which is quick.
        """
        x = number("interval", interval, infinite=True)
        c = number("replacement_cost", replacement_cost)
        return intervals.cost_rate(self._solver(rough), c, x)

    def best_interval(self, replacement_cost: float, *, rough: bool = False) -> "BestInterval":
        """The interval with the least `interval_cost`. That is flat, so its place is less sure."""
        c, solver = number("replacement_cost", replacement_cost), self._solver(rough)
        never = intervals.cost_rate(solver, c, math.inf)
        best = intervals.best_interval(solver, c, never)
        far_tail = never == 0 and self.repair_cost > 0 and self.idle_cost_rate > 0
        return BestInterval(
            **best._asdict(),
            cost_if_never=never,
            ends_idle=0 < never == self.idle_cost_rate,
            far_tail=far_tail,
            local_minimum=intervals.best_within_reach(solver, c) if far_tail and c else None,
            _model=self,
        )

    def optimize(
        self,
        age: float = 0,
        horizon: float | None = None,
        time_left: float | None = None,
        replacement_cost: float | None = None,
    ) -> "IdleTimeResult":
        """The exact critical time and the paper's.

        Parameters
        ----------
        age : float
            y, the age of the unit that has failed.
        horizon : float, optional
            The most time that can be left. By default it is three times the critical time. If the
            paper's rule never repairs, the exact one is sought up to 1,000 K/C.
        time_left : float, optional
            x, which adds the choice for a failure now.
        replacement_cost : float, optional
            c, which adds the best interval between planned replacements.

        Examples
        --------
        >>> pump = IdleTime(lifetime="weibull(shape=2.5, scale=5)", repair_cost=4,
        ...                 repair_time="exponential(mean=0.6)", idle_cost_rate=3)
        >>> best = pump.optimize(age=3, time_left=2)
        >>> round(best.exact_critical_time, 2), best.repair_now
        (2.36, False)
        """
        age = number("age", age)
        left = None if time_left is None else number("time_left", time_left)
        plan = None if replacement_cost is None else self.best_interval(replacement_cost)
        choice, start = Choice(self._solver(), age), float(self.restart_age(age))
        exact, horizon = choice.search(horizon, left)
        reached = [start, start + exact.time, plan.advised.interval if plan else 0]
        return IdleTimeResult(
            critical_time=choice.paper,
            exact_critical_time=exact.time,
            repair_now=None if left is None else left > exact.time,
            wrong_choice_loss=None if left is None else abs(choice.gain(left)),
            interval=plan.interval if plan else None,
            interval_cost=plan.cost if plan else None,
            age=age,
            horizon=horizon,
            error=exact.error,
            repair_cost=self.repair_cost,
            worth=choice.worth(math.inf),
            oldest_age=max(filter(math.isfinite, reached)),
            time_left=left,
            plan=plan,
            _model=self,
        )

    def simulate(
        self,
        time_left: float,
        age: float = 0,
        critical_time: CriticalTimes | None = None,
        *,
        failed: bool = True,
        runs: int = 100_000,
        seed: int = 0,
    ) -> Estimate:
        """Estimate the cost until the replacement, for a unit that has `failed` or is working.

        A failure is repaired if more than `critical_time` is left. That is a number, a function of
        an array of ages, or `None` for the optimal rule, which makes this an estimate of U or V.
        """
        x, age, solver = number("time_left", time_left), number("age", age), self._solver()
        runs, seed = checks.whole("runs", runs, 2), checks.whole("seed", seed)
        if not (critical_time is None or callable(critical_time)):
            critical_time = number("critical_time", critical_time, infinite=True)
        if not x:
            return Estimate(0.0, 0.0)
        warn_of(self._tail_notes(max(age, float(self.restart_age(age))) + x, x))
        rule = Solution(solver, x).rule(age) if critical_time is None else critical_time
        return play(solver, rule, x, age, failed, runs, seed)

    # For trying a recommendation against other inputs, such as resamples of the records.

    def policy(
        self,
        age: float = 0,
        horizon: float | None = None,
        time_left: float | None = None,
        replacement_cost: float | None = None,
        *,
        rough: bool = False,
    ) -> dict[str, float]:
        """The policy to act on: the exact time as "critical_time", and any "interval".

        `rough` is quick, to about 1%.
        """
        solver = self._solver(rough)
        exact, _ = Choice(solver, number("age", age)).search(horizon, time_left)
        solver.require(exact.error, "The critical time")
        policy = {"critical_time": exact.time}
        if replacement_cost is not None:
            policy["interval"] = self.best_interval(replacement_cost, rough=rough).advised.interval
        return policy

    def regret(
        self,
        policy: Mapping[str, float],
        best: Mapping[str, float],
        age: float = 0,
        horizon: float | None = None,
        time_left: float | None = None,
        replacement_cost: float | None = None,
        *,
        rough: bool = False,
    ) -> float:
        """The most that one decision can lose in following `policy` rather than `best`.

        The two differ only between their critical times, and most of all at that of `policy`. If
        that is never, the worst moment is the horizon, which has the same default as in `optimize`.
        """
        followed, right = policy["critical_time"], best["critical_time"]
        if followed == right or min(followed, right) >= (horizon or math.inf):
            return 0.0
        if math.isinf(followed):
            followed = horizon or max(3 * right, time_left or 0)
        choice = Choice(self._solver(rough), number("age", age))
        return abs(choice.gain(min(followed, horizon or math.inf)))

    @cached_property
    def _unsolved(self) -> Solver:
        times = Time(self.lifetime), Time(self.repair_time), self.repair_time
        effect = self.age_after_repair or 0.0, self.share_of_age_kept or 0.0
        return Solver(bellman_step, *times, self.repair_cost, self.idle_cost_rate, *effect)

    def _solver(self, rough: bool = False) -> Solver:
        # Fine grids are large, so a copy holds them, and the model keeps only the rough ones.
        return self._unsolved.roughened if rough else replace(self._unsolved)

    def _tail_notes(self, oldest: float, longest: float) -> tuple[str, ...]:
        """What a sample did not observe of lives and repairs up to these lengths."""
        # Where a repair never pays, none is made, so its tail is not reached.
        reach = longest if longest < math.inf else -math.inf
        repairs = tail_notes("repair_time", self.repair_time, reach)
        return tail_notes("lifetime", self.lifetime, oldest) + repairs


@dataclass(frozen=True, kw_only=True)
class BestInterval(Result):
    """The best `interval` between planned replacements, and its `cost` per unit time.

    `cost_if_never` is the long-run cost per unit time with no planned replacement. The unit then
    `ends_idle` if repairs cease to pay. Or the cost is 0 only through the `far_tail` of the life,
    and `local_minimum` is any best interval among the ages that units reach.
    """

    interval: float
    cost: float
    cost_if_never: float = field(metadata=DETAIL)
    ends_idle: bool = field(metadata=DETAIL)
    far_tail: bool = field(metadata=DETAIL)
    local_minimum: intervals.PricedInterval | None = field(metadata=DETAIL)
    _model: IdleTime = field(metadata=DETAIL, repr=False, compare=False)

    dip = property(lambda self: self.local_minimum)  # its released name

    @property
    def advised(self) -> intervals.PricedInterval:
        """The interval to act on, and its cost."""
        return self.local_minimum or intervals.PricedInterval(self.interval, self.cost)


@dataclass(frozen=True, kw_only=True)
class IdleTimeResult(Result):
    """The time left above which a unit that fails at `age` should be repaired.

    The recommendation is `exact_critical_time`, from equation (1) in full, to a relative `error`.
    It is `inf` if no repair pays with up to `horizon` left. `critical_time` (x*) is the paper's.
    A repair costs `repair_cost`, and the whole life that it buys is `worth` so much. The advice
    rests on the lifetime up to `oldest_age`.

    Given `time_left`, `repair_now` is the choice, and the other one would lose `wrong_choice_loss`.
    Given a replacement's cost, `interval` and `interval_cost` are those of the best `plan`.
    """

    critical_time: float
    exact_critical_time: float
    repair_now: bool | None = field(default=None, metadata=OPTIONAL)
    wrong_choice_loss: float | None = field(default=None, metadata=OPTIONAL)
    interval: float | None = field(default=None, metadata=OPTIONAL)
    interval_cost: float | None = field(default=None, metadata=OPTIONAL)
    age: float = field(metadata=DETAIL)
    horizon: float = field(metadata=DETAIL)
    error: float = field(metadata=DETAIL)
    repair_cost: float = field(metadata=DETAIL)
    worth: float = field(metadata=DETAIL)
    oldest_age: float = field(metadata=DETAIL)
    time_left: float | None = field(default=None, metadata=DETAIL)
    plan: BestInterval | None = field(default=None, metadata=DETAIL)
    _model: IdleTime = field(metadata=DETAIL, repr=False, compare=False)


MODEL = IdleTime
