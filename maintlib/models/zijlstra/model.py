"""`RepairLimit`: its input, and which method answers for which asset."""

import math
import warnings
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from maintlib.checks import Floats, broadcast, number, numbers, store, whole
from maintlib.errors import InputError, UnobservedTailWarning
from maintlib.estimation.text import as_distribution
from maintlib.models.zijlstra import fleet, simulation, weibull
from maintlib.models.zijlstra.cycle import Cycle
from maintlib.models.zijlstra.phase import Phase
from maintlib.models.zijlstra.rates import Rate, as_amount, as_rate
from maintlib.models.zijlstra.result import Limits, caveats, unseen_tails
from maintlib.probability import laws
from maintlib.probability.discrete import Discrete
from maintlib.results import Estimate


@dataclass(frozen=True, kw_only=True)
class RepairLimit:
    """A unit that is stopped at failure or at an age limit, and repaired up to a repair limit.

    - `lifetime` (F1): the life of a new or repaired unit.
    - `replacement_cost` (c2): a new unit, bought when a repair is given up.
    - `failure_cost` (c1): an unplanned replacement, so a failure adds c1 − c2 to a planned stop.
    - `repair_time` (F2): the time that a repair needs. `None` is plain age replacement.
    - `operating_cost_rate` (k1): cost per unit of running time, negative if the unit earns.
    - `repair_cost_rate` (k2): cost per unit of repair time, downtime included.
    - `discount_rate` (α): continuous. With 0, costs are per unit time in the long run. Otherwise
      they are present values, and include the first unit.

    The two cost rates are numbers, functions of the time spent in the phase, or text such as
    `power(coefficient=8, exponent=1)`. Numbers and the parameters of scipy's distributions may be
    arrays, which broadcast to a fleet.

    Ties go the planner's way: a stop at age T comes before a failure at exactly T, and a repair
    that takes exactly S is finished. This matters only for `Constant` and `Empirical` times.
    """

    lifetime: Any
    replacement_cost: Any
    failure_cost: Any
    repair_time: Any = None
    operating_cost_rate: Any = 0
    repair_cost_rate: Any = 0
    discount_rate: Any = 0

    def __post_init__(self) -> None:
        repair = self.repair_time
        checked = {
            "lifetime": as_distribution("lifetime", self.lifetime, fleet=True),
            "replacement_cost": as_amount("replacement_cost", self.replacement_cost),
            "failure_cost": as_amount("failure_cost", self.failure_cost),
            "operating_cost_rate": as_rate("operating_cost_rate", self.operating_cost_rate, "any"),
            "repair_cost_rate": as_rate("repair_cost_rate", self.repair_cost_rate, "nonnegative"),
            "discount_rate": as_amount("discount_rate", self.discount_rate),
        }
        if repair is not None:
            checked["repair_time"] = as_distribution("repair_time", repair, fleet=True)
        store(self, **checked)
        shape = self.shape
        for name in "lifetime", "repair_time":
            fleet.check_mean(name, getattr(self, name), self.discount_rate, shape)
        if isinstance(self.lifetime, Discrete) and not self.lifetime.atoms[-1]:
            raise InputError("lifetime is always 0. A unit must be able to run for some time.")

    def __getstate__(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of the fleet, or `()` for one asset."""
        named = self.__getstate__().items()
        each = (fleet.arrays(name, x) for name, x in named if not isinstance(x, float))
        arrays = {name: x for found in each for name, x in found.items()}
        return broadcast(**arrays) if arrays else ()

    def asset(self, *index: int) -> Self:
        """One asset of a fleet, as a model of its own."""
        if len(index) != len(self.shape):
            raise InputError(f"The fleet has shape {self.shape}. Give one index for each axis.")
        given = self.__getstate__().items()
        return (
            replace(self, **{k: fleet.pick(x, self.shape, index) for k, x in given})
            if index
            else self
        )

    def cost(self, age_limit: ArrayLike, repair_limit: ArrayLike = 0) -> Any:
        """C(T, S): equation (2.4), or (4.1) when discounted. Either limit may be 0 or infinite.

        Cycles that take no time cost infinitely much, unless they are free. The cost is then the
        least that ever shorter cycles approach.
        """
        T = numbers("age_limit", age_limit, infinite=True)
        S = numbers("repair_limit", repair_limit, infinite=True)
        self._check_repair_limit(S)
        broadcast(age_limit=T, repair_limit=S, **{"the fleet": np.broadcast_to(0, self.shape)})
        for note in unseen_tails(self, T, S):
            warnings.warn(note, UnobservedTailWarning, stacklevel=2)
        return self._cost(T, S)

    def optimize(self) -> Limits:
        """The limits with the least cost: the global minimum, with 0 and infinity as candidates.

        A limit that would be reached with a probability below 1e-15, and saves nothing, is given
        as infinite.
        """
        T, S, g = self._optimum()
        return Limits(
            age_limit=T,
            repair_limit=S,
            cost=self._total(g),
            notes=caveats(self, T, S, self._idle),
            _model=self,
        )

    def expected_cost_rates(self, times: ArrayLike) -> list[Floats]:
        """h1 and, if there is a repair time, h2, at these times into their phases: equation (2.5).

        They are NaN at a time that cannot be reached, and leave out the jumps at a law's atoms.
        """
        self._check_single("expected_cost_rates")
        t = numbers("times", times, "positive")
        rates = [np.full(t.shape, math.nan) for _ in self._cycle.phases]
        for h, phase in zip(rates, self._cycle.phases, strict=True):
            if (reached := phase.law.sf(t) > 1e-290).any():
                h[reached] = phase.marginal(t[reached])[0]
        return rates

    def break_even_rates(self) -> list[float]:
        """The levels that h1 and h2 meet at the best limits, unless these are 0 or infinite.

        Both are the least cost per unit time, by (3.4). With discounting they differ.
        """
        self._check_single("break_even_rates")
        _, S, g = self._optimum()
        return self._cycle.levels(S, g)

    def simulate(
        self, age_limit: float, repair_limit: float = 0, *, runs: int = 200_000, seed: int = 0
    ) -> Estimate:
        """The cost of one asset under these limits, estimated from `runs` random cycles."""
        self._check_single("simulate")
        T = number("age_limit", age_limit, infinite=True)
        S = number("repair_limit", repair_limit, infinite=True)
        self._check_repair_limit(S)
        for note in unseen_tails(self, T, S):
            warnings.warn(note, UnobservedTailWarning, stacklevel=2)
        runs, seed = whole("runs", runs, 2), whole("seed", seed)
        return simulation.simulate(self, self._rates(), T, S, runs, seed)

    def policy(self) -> dict[str, float]:
        """The best limits by name. Without a repair time there is only the age limit."""
        T, S, _ = self._optimum()
        return {"age_limit": T} | ({} if self.repair_time is None else {"repair_limit": S})

    def regret(self, policy: dict[str, float], best: dict[str, float]) -> float:
        """What following `policy` costs beyond following `best`."""
        T = np.array([policy["age_limit"], best["age_limit"]])
        S = np.array([policy.get("repair_limit", 0.0), best.get("repair_limit", 0.0)])
        followed, least = self._cost(T, S)
        return max(float(followed - least), 0.0)

    @property
    def regret_unit(self) -> str:
        """The unit of a cost, in words."""
        return "in present value" if np.any(self.discount_rate) else "per unit time"

    def _check_single(self, method: str) -> None:
        if self.shape:
            raise InputError(f"{method} takes one asset. Choose it with model.asset(index).")

    def _check_repair_limit(self, S: Any) -> None:
        if self.repair_time is None and np.any(S):
            raise InputError(
                f"repair_limit is {np.max(S):g}, but the model has no repair_time. Give one, or "
                "leave the limit at 0."
            )

    def _rates(self) -> list[Rate]:
        return [
            Rate("operating_cost_rate", self.operating_cost_rate, signed=True),
            Rate("repair_cost_rate", self.repair_cost_rate, signed=False),
        ]

    @cached_property
    def _cycle(self) -> Cycle:
        k1, k2 = self._rates()
        c1, c2, α = self.failure_cost, self.replacement_cost, self.discount_rate
        running = Phase(self.lifetime, k1, α, if_ended=c1 - c2, if_cut=0, inclusive=False)
        if self.repair_time is None:
            return Cycle(running, None, c2)
        return Cycle(
            running, Phase(self.repair_time, k2, α, if_ended=0, if_cut=c2, inclusive=True), c2
        )

    def _columns(self) -> tuple[Any, ...]:
        """For Weibull age replacement: the life's start and scale, k1, its shape, α, c1 and c2."""
        law = self.lifetime
        if self.repair_time is not None or callable(self.operating_cost_rate):
            return ()
        if not laws.is_scipy(law) or law.dist.name not in ("weibull_min", "expon"):
            return ()
        given = laws.parameters(law)
        return (
            *(given["loc"], given["scale"], self.operating_cost_rate, given.get("c", 1.0)),
            *(self.discount_rate, self.failure_cost, self.replacement_cost),
        )

    def _weibull(self, shape: tuple[int, ...], *more: Any) -> tuple[Any, Floats] | None:
        """Which assets the Weibull formulas cover, and a row for each of their arguments."""
        if not (columns := self._columns()):
            return None
        columns += more
        if shape:
            rows = np.array([np.broadcast_to(x, shape).ravel() for x in columns], dtype=float)
        else:
            rows = np.array(columns, dtype=float)[:, None]
        loc, scale, _, k, a, _, c2, *_ = rows
        a *= scale
        return (loc == 0) & weibull.covers(k, a, c2), rows[1:]

    def _total(self, g: Any) -> Any:
        α = self.discount_rate
        if isinstance(α, float):
            return self.replacement_cost + g / α if α else g
        return np.where(α > 0, self.replacement_cost + g / np.where(α > 0, α, 1), g)

    def _cost(self, T: Any, S: Any) -> Any:
        T, S = np.asarray(T, dtype=float), np.asarray(S, dtype=float)
        shape = np.broadcast_shapes(T.shape, S.shape, self.shape)
        g: Floats = np.full(math.prod(shape), math.nan)
        if fast := self._weibull(shape, T):
            covered, rows = fast
            scale, k1, k, a, c1, c2, age = rows[:, covered]
            with np.errstate(over="ignore"):
                g[covered] = k1 + weibull.rate(k, a, c1, c2, age / scale) / scale
        g = g.reshape(shape)
        if (left := np.isnan(g)).any() and not self.shape:
            g = self._cycle.rate(T, S)
        elif left.any():
            owner = np.broadcast_to(np.arange(math.prod(self.shape)).reshape(self.shape), shape)
            T, S, owner = (np.broadcast_to(x, shape)[left] for x in (T, S, owner))
            order, found = np.argsort(owner), np.empty(owner.size)
            for own in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
                index = np.unravel_index(owner[own[0]], self.shape)
                with fleet.naming(index):
                    found[own] = self.asset(*index)._cycle.rate(T[own], S[own])
            g[left] = found
        return np.asarray(self._total(g))[()]

    def _optimum(self) -> Any:
        """T, S and g, for the whole fleet."""
        if not self.shape and (columns := self._columns()):
            loc, scale, k1, k, α, c1, c2 = map(float, columns)
            plain = loc == α == 0 and weibull.covers(k, 0, c2)
            if plain and (alone := weibull.optimum_alone(k, c1, c2)):
                return alone[0] * scale, 0.0, k1 + alone[1] / scale
        best = np.full((3, math.prod(self.shape)), math.nan)
        if fast := self._weibull(self.shape):
            covered, rows = fast
            chosen = slice(None) if covered.all() else covered
            scale, k1, *arguments = rows[:, chosen]
            x, g = weibull.optimum(*arguments)
            best[0, chosen], best[1], best[2, chosen] = x * scale, 0, k1 + g / scale
        if not self.shape:
            return self._cycle.optimum() if math.isnan(best[2, 0]) else best[:, 0].tolist()
        for i in np.flatnonzero(np.isnan(best[2])):
            index: Any = np.unravel_index(i, self.shape)
            with fleet.naming(index):
                best[:, i] = self.asset(*index)._cycle.optimum()
        best.flags.writeable = False
        return best.reshape(3, *self.shape)

    def _idle(self, T: Any, S: Any) -> Any:
        """Whether the unit is in repair for most of the time. In a fleet: for all of it."""
        if self.shape:
            return (T == 0) & (S > 0)
        return self._cycle.repair_share(T, S) > 0.5
