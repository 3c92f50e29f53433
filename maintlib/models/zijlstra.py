"""When to stop a working unit, and when to give up on its repair (Zijlstra).

A cycle has two phases. In the first the unit operates, until it fails or reaches the age limit T.
In the second it is under repair, until it is as good as new, or until the repair limit S, when it
is replaced. Phase i lasts Zᵢ. Left alone, it would have the survival function F̄ᵢ and the hazard rᵢ.

Phase i costs kᵢ per unit time while it lasts. A new unit costs c₂, a failure adds c₁ − c₂, and
money is discounted at the rate α. The paper seeks the T and S with the least cost, C(T, S).
Here g is the cost per unit time. With discounting, it is the steady payment that is worth as much
as all the bills after the first unit.

`Equations` is the paper, and `RepairLimit` has the parameters and `optimize()`. The integrals and
the searches are in solvers/repair_limit/. `FleetModel` lets any number be an array, and gives the
model `_cost_rates` and `_best_limits`: g at given limits, and the limits with the least g.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintlib.core import checks
from maintlib.core.checks import Checked, Floats, Numbers, Values, immutable, number, numbers
from maintlib.core.errors import InputError
from maintlib.core.results import DETAIL, OPTIONAL, Estimate, Result
from maintlib.probability.discrete import tail_notes, warn_of
from maintlib.probability.laws import Distribution, DistributionLike
from maintlib.probability.text import as_distribution, as_lifetime
from maintlib.solvers.repair_limit import fleet, simulation
from maintlib.solvers.repair_limit.best_limits import Cycle, policy_kind
from maintlib.solvers.repair_limit.forecast import Forecast, forecast, period_ends
from maintlib.solvers.repair_limit.phase import Expected, Totals
from maintlib.solvers.repair_limit.rates import OfAge, Rate, RateLike, as_amount, as_rate
from maintlib.solvers.repair_limit.rates import Power as Power


class Equations(NamedTuple):
    """The paper's equations, at these prices. With α = 0, its section 4 becomes sections 2 and 3.

    The paper charges c₂ at the start of every cycle, and refunds it if the repair succeeds. We
    charge it when a repair is given up, so that no digits are lost in subtracting the refund. That
    leaves out only the first unit, which `cost` adds back where it counts.
    """

    c1: Any
    c2: Any
    α: Any

    def h1(self, k1: Values, r1: Values) -> Values:
        """(2.5): the marginal cost of operating, which is its cost rate and its risk of failure."""
        return k1 + (self.c1 - self.c2) * r1

    def h2(self, k2: Values, r2: Values) -> Values:
        """(2.5): the marginal cost of repair, less the new unit that a success would save."""
        return k2 - self.c2 * r2

    def phase1(self, run: Expected) -> Totals:
        """(4.2): the cost ∫₀ᵀ h₁ e^(−αu) F̄₁ du of a run, its length, and its discount E e^(−αZ₁).

        As r F̄ is the density f, that integral splits in two. Up to the phase's limit,

            spent = ∫ k e^(−αu) F̄ du,    ended = ∫ e^(−αu) f du,    length = ∫ e^(−αu) F̄ du,

        and `cut` is e^(−αu) F̄ at the limit: the discounted chance that the phase is cut short.
        """
        return Totals(run.spent + (self.c1 - self.c2) * run.ended, run.length, run.ended + run.cut)

    def phase2(self, repair: Expected) -> Totals:
        """(4.2) for a repair. Its cost is ∫₀ˢ h₂ e^(−αu) F̄₂ du, plus the next cycle's c₂.

        That c₂ is worth c₂ (ended + cut), and the refund in h₂ takes back c₂ ended.
        """
        return Totals(repair.spent + self.c2 * repair.cut, repair.length, repair.ended + repair.cut)

    def cost_rate(self, run: Totals, repair: Totals) -> Floats:
        """(2.4): g, the cost of a cycle over its length. Undiscounted, `run.discount` is 1, and

        g = C(T, S) = (c₂ + ∫₀ᵀ h₁ F̄₁ du + ∫₀ˢ h₂ F̄₂ du) / (∫₀ᵀ F̄₁ du + ∫₀ˢ F̄₂ du).
        """
        return (run.cost + run.discount * repair.cost) / (run.length + run.discount * repair.length)

    def cost(self, g: Values) -> Values:
        """(4.1): C = c₂ + g/α, the first unit and then g for ever. Undiscounted, C = g.

        The denominator of (4.1), 1 − E e^(−αZ₁ − αZ₂), is α times that of `cost_rate`.
        """
        if isinstance(self.α, float):
            return self.c2 + g / self.α if self.α else g
        return np.where(self.α > 0, self.c2 + g / np.where(self.α > 0, self.α, 1), g)

    def level1(self, g: float, repair: Totals) -> float:
        """(3.4): h₁(T) = g at the best T, unless that is 0 or infinite.

        A later stop also puts off the repair, which costs `cost − g·length` more than the same time
        would on average. Discounting adds the interest on that. This and `level2` are the paper's
        two closing identities. It writes this one as h₁ = α(d₂C + B₂). Put C = c₂ + g/α,
        d₂ = 1 − α·length and B₂ = cost − c₂d₂, and the two agree.
        """
        return g + self.α * float(repair.cost - g * repair.length) if self.α else g

    def level2(self, g: float) -> float:
        """(3.4): h₂(S) = g at the best S. Discounting adds the interest on a new unit: h₂ = αC."""
        return g + self.α * self.c2


@dataclass(frozen=True, kw_only=True, eq=False)
class Limits(fleet.ComparedByValue, Result):
    """The best `age_limit` (T) and `repair_limit` (S), and their `cost`. A fleet has arrays.

    An infinite age limit means never stop a working unit. A repair limit of 0 means never start a
    repair, and an infinite one means never give up on it. These are the exact optimum, however
    little it gains. The words are about the `recommended` rule. `due_in` is the time left before
    the age limit, if a `current_age` was given, and `forecast` is there if a horizon was.
    """

    age_limit: Values
    repair_limit: Values
    cost: Values
    due_in: Values | None = field(default=None, metadata=OPTIONAL)
    forecast: Forecast | None = field(default=None, metadata=DETAIL, repr=False)
    _model: "RepairLimit" = field(metadata=DETAIL, repr=False, compare=False)

    @property
    def kind(self) -> str | NDArray[np.str_]:
        """The kind of policy that won, in words, such as "age replacement" or "run to failure"."""
        return policy_kind(self.age_limit, self.repair_limit)

    def __hash__(self) -> int:
        return hash(tuple(np.nan_to_num(np.ravel(self.cost)).tolist()))


@immutable
class RepairLimit(fleet.FleetModel):
    """A unit that is stopped at failure or at an age limit, and repaired up to a repair limit.

    Numbers and the parameters of scipy's distributions may be arrays, which broadcast to a fleet.
    Its `shape` is `()` for one asset, and `asset(*index)` gives one as a model of its own.

    Ties go the planner's way: a stop at age T comes before a failure at exactly T, and a repair
    that takes exactly S is finished. This matters only for `Constant` and `Empirical` times.

    Parameters
    ----------
    lifetime : distribution or str
        F₁, the life of a new or repaired unit.
    replacement_cost : float or array_like
        c₂, a new unit, bought when a repair is given up.
    failure_cost : float or array_like
        c₁, an unplanned replacement, so a failure adds c₁ − c₂ to a planned stop.
    repair_time : distribution or str, optional
        F₂, the time that a repair needs. Without it the model is plain age replacement.
    operating_cost_rate, repair_cost_rate : float, array_like, callable or str, default 0
        k₁ and k₂, the cost per unit time in each phase: a number, a function of the time spent in
        it, or text such as `power(coefficient=8, exponent=1)`. k₁ is negative if the unit earns,
        and k₂ includes downtime.
    discount_rate : float or array_like, default 0
        α, a continuous rate. With 0, costs are per unit time in the long run. Otherwise they are
        present values, and include the first unit.

    Examples
    --------
    >>> life = "weibull(shape=2.5, scale=1000)"
    >>> best = RepairLimit(lifetime=life, replacement_cost=1, failure_cost=5).optimize()
    >>> round(best.age_limit, 2), round(best.cost, 6)
    (493.05, 0.003462)
    """

    lifetime: Checked[DistributionLike, Distribution]
    replacement_cost: Checked[Numbers, Values]
    failure_cost: Checked[Numbers, Values]
    repair_time: Checked[DistributionLike | None, Distribution | None] = None  # type: ignore[assignment]
    operating_cost_rate: Checked[RateLike, Values | OfAge] = 0  # type: ignore[assignment]
    repair_cost_rate: Checked[RateLike, Values | OfAge] = 0  # type: ignore[assignment]
    discount_rate: Checked[Numbers, Values] = 0  # type: ignore[assignment]

    def __post_init__(self) -> None:
        checks.store(
            self,
            lifetime=as_lifetime(self.lifetime, fleet=True),
            replacement_cost=as_amount("replacement_cost", self.replacement_cost),
            failure_cost=as_amount("failure_cost", self.failure_cost),
            operating_cost_rate=as_rate("operating_cost_rate", self.operating_cost_rate, "any"),
            repair_cost_rate=as_rate("repair_cost_rate", self.repair_cost_rate, "nonnegative"),
            discount_rate=as_amount("discount_rate", self.discount_rate),
        )
        if (repair := self.repair_time) is not None:
            checks.store(self, repair_time=as_distribution("repair_time", repair, fleet=True))
        for name in "lifetime", "repair_time":
            fleet.check_mean(name, getattr(self, name), self.discount_rate, self.shape)

    @cached_property
    def _cycle(self) -> Cycle:  # type: ignore[override]
        """The model as the solvers take it."""
        paper = Equations(self.failure_cost, self.replacement_cost, self.discount_rate)
        k1 = Rate("operating_cost_rate", self.operating_cost_rate, signed=True)
        k2 = Rate("repair_cost_rate", self.repair_cost_rate, signed=False)
        return Cycle(paper, self.lifetime, self.repair_time, k1, k2)

    def cost(self, age_limit: Numbers, repair_limit: Numbers = 0) -> Values:
        """C(T, S): equation (2.4), or (4.1) when discounted. Either limit may be 0 or infinite.

        Cycles that take no time cost infinitely much, unless they are free. The cost is then the
        least that ever shorter cycles approach.

        Parameters
        ----------
        age_limit, repair_limit : float or array_like
            T and S, which broadcast with each other and with the fleet.
        """
        T = numbers("age_limit", age_limit, infinite=True)
        S = numbers("repair_limit", repair_limit, infinite=True)
        self._check_limits(T, S)
        return np.asarray(self._cycle.equations.cost(self._cost_rates(T, S)))[()]

    def optimize(
        self,
        current_age: Numbers | None = None,
        forecast_horizon: float | None = None,
        forecast_period: float | None = 1,
        *,
        strict: bool = True,
    ) -> Limits:
        """The limits with the least cost: the global minimum, with 0 and infinity as candidates.

        It is found by Dinkelbach's method: at a trial cost, the best limit of each phase is an end,
        or a time at which (3.4) holds, and those limits give the next trial cost. A limit that
        would be reached with a probability below 1e-15, and saves nothing, is given as infinite.

        Parameters
        ----------
        current_age : float or array_like, optional
            The age of the unit in service. The result then has `due_in`.
        forecast_horizon, forecast_period : float, optional
            With a horizon, the result has the `forecast` under the best limit.
        strict : bool, default True
            An asset that cannot be solved raises an error that names it. If false, its numbers in
            a fleet are NaN instead, and `asset(index).optimize()` gives the reason.
        """
        age = 0.0 if current_age is None else as_amount("current_age", current_age)
        period = 1.0 if forecast_period is None else forecast_period
        period = number("forecast_period", period, "positive")
        T, S, g = self._best_limits(strict=strict)
        asked: dict[str, Any] = {}
        if forecast_horizon is not None:
            ends = period_ends(number("forecast_horizon", forecast_horizon, "positive"), period)
            asked["forecast"] = forecast(self._cycle, T, age, ends, self.shape, strict=strict)
            if not strict and (failed := np.isnan(asked["forecast"].cost[..., 0])).any():
                T, S, g = (np.where(failed, math.nan, x) for x in (T, S, g))
        if current_age is not None:
            fleet.shape_with(self.shape, current_age=age)
            due_in = np.maximum(T - age, 0.0)
            asked["due_in"] = due_in if due_in.ndim else float(due_in)
        cost = self._cycle.equations.cost(g)
        return Limits(age_limit=T, repair_limit=S, cost=cost, _model=self, **asked)

    def forecast(
        self,
        horizon: float,
        period: float = 1,
        current_age: Numbers = 0,
        age_limit: Numbers | None = None,
    ) -> Forecast:
        """The planned replacements, failures and cost to expect in each period up to `horizon`.

        It is for age replacement, and holds within 0.002 of an event.

        Parameters
        ----------
        horizon, period : float
            How far ahead, and in what steps. An event at the end of a period counts in it.
        current_age, age_limit : float or array_like, optional
            By default 0 and the best limit. A unit at or past its limit is replaced at once.
        """
        horizon = number("horizon", horizon, "positive")
        ends = period_ends(horizon, number("period", period, "positive"))
        age = as_amount("current_age", current_age)
        if age_limit is None:
            T = self._best_limits()[0]
        else:
            T = numbers("age_limit", age_limit, "positive", infinite=True)
        ahead = forecast(self._cycle, T, age, ends, self.shape, strict=True)
        warn_of(ahead.notes)
        return ahead

    def expected_cost_rates(self, times: Numbers) -> list[Floats]:
        """The marginal costs h₁ and, with repairs, h₂, at these times into their phases: (2.5).

        Times must be above 0. The costs are NaN at a time that cannot be reached, and leave out
        the jumps at a law's atoms.
        """
        t = numbers("times", times, "positive")
        return [phase.marginal_cost(t)[0] for phase in self._single("expected_cost_rates").phases]

    def break_even_rates(self) -> list[float]:
        """The levels that h₁ and h₂ meet at best limits that are neither 0 nor infinite: (3.4)."""
        cycle = self._single("break_even_rates")
        _, S, g = map(float, self._best_limits())
        level1 = cycle.equations.level1(g, cycle.repair_totals(np.array(S)))
        return [level1, cycle.equations.level2(g)][: len(cycle.phases)]

    def simulate(
        self, age_limit: float, repair_limit: float = 0, *, runs: int = 200_000, seed: int = 0
    ) -> Estimate:
        """The cost of one asset under these limits, estimated from `runs` random cycles."""
        T = number("age_limit", age_limit, infinite=True)
        S = number("repair_limit", repair_limit, infinite=True)
        self._check_limits(T, S)
        runs, seed = checks.whole("runs", runs, 2), checks.whole("seed", seed)
        return simulation.simulate(self._single("simulate"), T, S, runs, seed)

    def policy(self, **options: object) -> dict[str, Values]:
        """The best limits by name. The `options` of `optimize` do not move them."""
        T, S, _ = self._best_limits()
        return {"age_limit": T} if self.repair_time is None else {"age_limit": T, "repair_limit": S}

    def regret(self, policy: dict[str, float], best: dict[str, float], **options: object) -> float:
        """What following `policy` costs one asset beyond following `best`."""
        T = np.array([policy["age_limit"], best["age_limit"]])
        S = np.array([policy.get("repair_limit", 0.0), best.get("repair_limit", 0.0)])
        followed, least = self._cycle.equations.cost(self._cost_rates(T, S))
        return max(float(followed - least), 0.0)

    @property
    def regret_unit(self) -> str:
        """The unit of a cost, in words."""
        return "in present value" if np.any(self.discount_rate) else "per unit time"

    def _check_limits(self, T: Values, S: Values) -> None:
        if self.repair_time is None and np.any(S):
            raise InputError(
                f"repair_limit is {np.max(S):g}, but the model has no repair_time. Give one, or "
                "leave the limit at 0."
            )
        for name, limit in ("lifetime", T), ("repair_time", S):
            warn_of(tail_notes(name, getattr(self, name), np.max(limit, initial=0)), depth=2)


MODEL = RepairLimit
