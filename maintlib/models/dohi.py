"""Repair a failed unit, or scrap it and order a spare (Dohi, Ashioka, Kaio and Osaki).

At a failure the length of the repair is estimated. Up to the limit t0 the unit is repaired, and
beyond it a spare is ordered, which takes the lead time L. Costs are discounted at the rate β.

With a(t) = (1 − e^(−βt))/β, ℓ = E[e^(−βX)] and m = E[a(X)] for a life X, and A the integral of a
against G up to t0, the paper's E_V/(1 − δ) is

    V = ℓ [(kr + kf) A + (kf a(L) + c e^(−βL)) Ḡ(t0)] / (β [m + ℓ (A + a(L) Ḡ(t0))]).

Every term is positive, so no digits are lost when δ is close to 1.
"""

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from maintlib.checks import Floats, number, numbers, store, whole
from maintlib.errors import AccuracyError, InputError, UnobservedTailWarning
from maintlib.estimation.text import as_distribution
from maintlib.probability.discounting import Discounted, annuity
from maintlib.probability.discrete import Discrete, tail_notes
from maintlib.results import DETAIL, Estimate, Result, rounded


@dataclass(frozen=True, kw_only=True)
class RepairOrOrderResult(Result):
    """The best `repair_limit` (t0) and its total discounted `cost` (V).

    `repaired` is the share of failures that are repaired. `always_repair` and `always_order` are
    the costs of the two rules that need no estimate.
    """

    repair_limit: float
    cost: float
    repaired: float = field(metadata=DETAIL)
    always_repair: float = field(metadata=DETAIL)
    always_order: float = field(metadata=DETAIL)

    def advice(self) -> str:
        limit = rounded(self.repair_limit)
        rivals = {"always repairing": self.always_repair, "always ordering": self.always_order}
        rule = f"Repair if that will take at most {limit}, and otherwise order a spare."
        if math.isinf(self.repair_limit):
            rule = "Always repair, however long it will take."
        elif self.repaired == 1:
            rule = f"Always repair: a spare pays only if the repair would take more than {limit}."
        elif self.repaired == 0:
            rule = "Always order a spare."
            if self.repair_limit:
                rule = f"Always order a spare: a repair pays only if it takes at most {limit}."
        if self.repaired in (0, 1):
            del rivals["always repairing" if self.repaired else "always ordering"]
        beside = " and ".join(f"{self._saving(cost)} {name}" for name, cost in rivals.items())
        return f"{rule} The total discounted cost is {rounded(self.cost)}, {beside}."

    def _saving(self, rival: float) -> str:
        saving = 1 - self.cost / rival if rival else 0.0
        return f"{saving:.1%} less than" if saving >= 5e-4 else "within 0.05% of"


@dataclass(frozen=True, kw_only=True, eq=False)
class Geometry:
    """The construction of Theorem 3.1, in the plane of p = G(t0) and ξ(p).

    - `p` and `xi` trace the curve. For a sample or a constant they are its corners.
    - `case` is `"i"`, `"ii"` or `"iii"`, as `alpha` (α) is above, below or at 0.
    - `point` is (−B_x, −B_y). It is `None` when it lies at infinity, as in case iii.
    - The best line from the point has the `slope` given, and meets the curve at `touch`.
    """

    p: Floats
    xi: Floats
    case: Literal["i", "ii", "iii"]
    alpha: float
    point: tuple[float, float] | None
    touch: tuple[float, float]
    slope: float

    @property
    def pole(self) -> bool:
        """Whether the point is above the curve, so that only the part to its right counts."""
        return self.case == "i" and self.point is not None and self.point[0] > 0


@dataclass(frozen=True, kw_only=True)
class RepairOrOrder:
    """A repair-time limit for one unit whose spares must be ordered.

    - `lifetime` (F): the life of a new or repaired unit.
    - `repair_time` (G): how long a repair takes. It is known at the failure.
    - `lead_time` (L): how long a spare takes to arrive.
    - `repair_cost_rate` (kr): the cost of repair work per unit time.
    - `shortage_cost_rate` (kf): the cost per unit time of having no working unit.
    - `order_cost` (c): the price of a spare, paid on delivery.
    - `discount_rate` (β): the continuous rate of discount. It must be above 0.

    The costs and the lead time may be 0, and the two times need no finite mean.
    """

    lifetime: Any
    repair_time: Any
    lead_time: float
    repair_cost_rate: float
    shortage_cost_rate: float
    order_cost: float
    discount_rate: float

    regret_unit: ClassVar[str] = "in total discounted cost"

    def __post_init__(self) -> None:
        amounts = "lead_time", "repair_cost_rate", "shortage_cost_rate", "order_cost"
        store(
            self,
            lifetime=as_distribution("lifetime", self.lifetime),
            repair_time=as_distribution("repair_time", self.repair_time),
            discount_rate=number("discount_rate", self.discount_rate, "positive"),
            **{name: number(name, getattr(self, name)) for name in amounts},
        )
        if self.lifetime.support()[1] == 0:
            raise InputError("lifetime is always 0. A unit must be able to work for some time.")

    def cost(self, repair_limit: ArrayLike) -> Any:
        """V(t0), the expected total discounted cost from a new unit on. `inf` always repairs."""
        limit = numbers("repair_limit", repair_limit, infinite=True)
        self._warn(limit.max(initial=0))
        return self._cost(*self._split(limit))

    def optimize(self) -> RepairOrOrderResult:
        """The limit of least cost: the length of repair that is exactly as dear as a spare.

        It is the root of the paper's q, or `inf` if there is none. Where no repair takes about
        that long, as between the times of a sample, the limits around it cost the same.
        """
        limit = self._limit
        return RepairOrOrderResult(
            repair_limit=limit,
            cost=float(self._cost(*self._split(limit))),
            repaired=float(self._repair.cdf(limit)),
            always_repair=float(self._cost(*self._split(math.inf))),
            always_order=float(self._cost(0.0, 1.0)),
            notes=self._notes(limit),
        )

    def curve(self, repair_limit: ArrayLike) -> tuple[Any, Any]:
        """The point (p, ξ) of the paper's curve that belongs to each limit: equation (4)."""
        limit = numbers("repair_limit", repair_limit, infinite=True)
        for note in tail_notes("repair_time", self.repair_time, math.inf):
            warnings.warn(note, UnobservedTailWarning, stacklevel=2)
        return self._repair.cdf(limit), self._repair.share(limit)

    def geometry(self) -> Geometry:
        """The curve, the point and the line of Theorem 3.1."""
        G, β, best = self.repair_time, self.discount_rate, self._limit
        if isinstance(G, Discrete):
            limits = G.atoms
        else:
            quantiles = G.ppf((1 - np.cos(np.linspace(0, np.pi, 200)[1:-1])) / 2)
            limits = np.unique([*quantiles, *np.linspace(0.1, 8, 80) / β, best, math.inf])
        p, xi = self.curve(np.append(limits, best))
        (ℓ, m), α, ℓg = self._life, np.float64(self._alpha), np.float64(self._repair.transform)
        # An α this far below its two terms is 0 but for rounding.
        level = abs(self._premium) <= 1e-14 * self.order_cost
        with np.errstate(all="ignore"):
            J2, arrival = self._repair_rate * m, np.exp(-β * self.lead_time)
            x, y = 1 - J2 / (ℓ * α), (1 - arrival * J2 / α) / (ℓ * ℓg)
            slope = (1 - y) / (1 - x) if math.isinf(best) else np.exp(-β * best - np.log(ℓg))
        return Geometry(
            p=np.append(0, p[:-1]),
            xi=np.append(0, xi[:-1]),
            case="iii" if level else "i" if self._premium > 0 else "ii",
            alpha=0.0 if level else float(α),
            point=None if level or not np.isfinite([x, y]).all() else (float(x), float(y)),
            touch=(float(p[-1]), float(xi[-1])),
            slope=float(slope),
        )

    def simulate(self, repair_limit: float, *, runs: int = 200_000, seed: int = 0) -> Estimate:
        """Estimate `cost(repair_limit)` from `runs` cycles, each a life and then a stoppage.

        The total is a cycle's mean bill over the mean share of value that money loses in a cycle,
        so the work does not grow as the discounting gets lighter. Under discounting so heavy that
        only rare early failures count, short lives are drawn more often and weighted down.
        """
        limit = number("repair_limit", repair_limit, infinite=True)
        runs, rng = whole("runs", runs, 2), np.random.default_rng(whole("seed", seed))
        self._warn(limit)
        β = self.discount_rate
        with np.errstate(over="ignore"):
            life, weight = self.lifetime.rvs(size=runs, random_state=rng), np.ones(runs)
            if np.exp(-β * life).mean() < 1e-3:
                u = rng.random(runs)
                life, weight = self.lifetime.ppf(u**10), 10 * u**9
            repair = self.repair_time.rvs(size=runs, random_state=rng)
            repaired = repair <= limit
            stop = np.where(repaired, repair, self.lead_time)
            bill = (self.shortage_cost_rate + repaired * self.repair_cost_rate) * annuity(stop, β)
            bill += ~repaired * self.order_cost * np.exp(-β * stop)
            lost = -np.expm1(-β * (life + stop))
            return Estimate.of_ratio(weight * np.exp(-β * life) * bill, weight * lost)

    def policy(self) -> dict[str, float]:
        """The best limit alone, without the costs that `optimize` adds."""
        return {"repair_limit": self._limit}

    def regret(self, policy: dict[str, float], best: dict[str, float]) -> float:
        """The extra cost of following `policy` rather than `best`."""
        followed, least = self.cost([policy["repair_limit"], best["repair_limit"]])
        return max(float(followed - least), 0.0)

    @cached_property
    def _life(self) -> tuple[float, float]:
        """ℓ, and m = (1 − ℓ)/β."""
        life = Discounted(self.lifetime, self.discount_rate)
        return life.transform, life.mean_duration

    @cached_property
    def _repair(self) -> Discounted:
        return Discounted(self.repair_time, self.discount_rate)

    @property
    def _repair_rate(self) -> float:
        return self.repair_cost_rate + self.shortage_cost_rate

    @cached_property
    def _wait(self) -> float:
        return float(annuity(self.lead_time, self.discount_rate))

    @cached_property
    def _price(self) -> float:
        return self.order_cost * math.exp(-self.discount_rate * self.lead_time)

    @property
    def _order(self) -> float:
        """What an order costs, as seen from the failure."""
        return self.shortage_cost_rate * self._wait + self._price

    @property
    def _alpha(self) -> float:
        return self._price - self.repair_cost_rate * self._wait

    @cached_property
    def _premium(self) -> float:
        """α e^(βL), which keeps its sign where e^(−βL) underflows."""
        β = self.discount_rate
        growth = math.expm1(min(β * self.lead_time, 700))
        return self.order_cost - self.repair_cost_rate * growth / β

    def _split(self, limit: ArrayLike) -> tuple[Any, Any]:
        """A and Ḡ: the discounted time in repair per failure, and the chance of an order."""
        ordered = self._repair.survival(limit)
        beside = ordered * self._wait
        if self._repair_rate:
            beside = ordered * self._order / self._repair_rate
        return self._repair.duration(limit, beside), ordered

    def _cost(self, repairing: Any, ordered: Any) -> Any:
        ℓ, m = self._life
        bill = self._repair_rate * repairing + self._order * ordered
        return ℓ * (bill / (m + ℓ * (repairing + self._wait * ordered)) / self.discount_rate)

    def _break_even(self, limit: float) -> float:
        """The length of repair that is as dear as a spare, if later failures follow `limit`."""
        (ℓ, m), β, α, L = self._life, self.discount_rate, self._alpha, self.lead_time
        repairing, ordered = map(float, self._split(limit))
        cycle = m + ℓ * (repairing + self._wait * ordered)
        slack = self._repair_rate * m - ℓ * α * ordered
        if slack <= 0:
            return math.inf
        # The three forms solve e^(−βt) = e^(−βL) − α/(k − V), each where the others lose digits.
        if α >= 0 and self._premium >= 0:
            excess = β * self._premium * cycle / slack
            return L - math.log1p(-excess) / β if excess < 1 else math.inf
        if (lost := β * (self._order * m + ℓ * α * repairing) / slack) < 0.5:
            return -math.log1p(-lost) / β if lost > 0 else 0.0
        return -math.log(math.exp(-β * L) - β * α * cycle / slack) / β

    @cached_property
    def _limit(self) -> float:
        """Policy iteration, which is Newton's method on q as a function of a(t0).

        That function is convex if α > 0 and concave if α < 0, so from "always repair" the steps
        after the first all go one way, to its only root.
        """
        if self._premium == 0:
            return self.lead_time
        limit = self._break_even(math.inf)
        for _ in range(200):
            if math.isinf(limit):
                return limit
            limit, last = self._break_even(limit), limit
            if (last - limit if self._premium > 0 else limit - last) <= 1e-12 * last:
                return limit
        raise AccuracyError("The search for the best repair limit does not settle.")

    def _notes(self, limit: float) -> tuple[str, ...]:
        # Lives this much longer than the shortest are discounted to nothing beside it.
        horizon = self.lifetime.support()[0] + 40 / self.discount_rate
        life = tail_notes("lifetime", self.lifetime, horizon)
        return life + tail_notes("repair_time", self.repair_time, limit)

    def _warn(self, limit: float) -> None:
        for note in self._notes(limit):
            warnings.warn(note, UnobservedTailWarning, stacklevel=3)


MODEL = RepairOrOrder
