"""Repair a failed unit, or scrap it and order a spare (Dohi, Ashioka, Kaio and Osaki).

At a failure the length of the repair is estimated. Up to the limit t0 the unit is repaired, and
beyond it a spare is ordered, which takes the lead time L. Costs are discounted at the rate β.

The paper's equations are regrouped so that every term is positive, and no digits are lost when
the discounting is light. For a life X and a repair Y they use:

    a(t) = (1 − e^(−βt))/β    the worth of 1 per unit time, paid until t (`annuity`)
    ℓ = E[e^(−βX)]            the Laplace transform that the paper calls L{f(β)}; ℓg is L{g(β)}
    m = E[a(X)] = (1 − ℓ)/β   the discounted length of a life
    A = E[a(Y); Y ≤ t0]       the discounted time in repair, per failure
    Ḡ = P(Y > t0)             the chance of an order
    k = (kr + kf)/β           the cost of a repair that never ends
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from maintlib.core.checks import Checked, Floats, Numbers, Values, immutable, number, numbers, store
from maintlib.core.results import DETAIL, Estimate, Result
from maintlib.probability.discounting import Time, annuity
from maintlib.probability.discrete import tail_notes, warn_of
from maintlib.probability.laws import Distribution, DistributionLike
from maintlib.probability.text import as_distribution, as_lifetime
from maintlib.solvers import repair_or_order as solver
from maintlib.solvers.repair_or_order import Geometry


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


@immutable
class RepairOrOrder:
    """A repair-time limit for one unit whose spares must be ordered.

    Parameters
    ----------
    lifetime, repair_time : distribution or str
        F, the life of a new or repaired unit, and G, how long a repair takes, which is known at
        the failure. Neither needs a finite mean.
    lead_time : float
        L: how long a spare takes to arrive. It may be 0, and so may the costs.
    repair_cost_rate, shortage_cost_rate : float
        kr and kf: the costs per unit time of repair work, and of having no working unit.
    order_cost : float
        c: the price of a spare, paid on delivery.
    discount_rate : float
        β: the continuous rate of discount. It must be above 0.

    Examples
    --------
    >>> pump = RepairOrOrder(
    ...     lifetime="weibull(shape=2, scale=3)", repair_time="lognormal(median=3, sigma=1)",
    ...     lead_time=1, repair_cost_rate=1, shortage_cost_rate=1, order_cost=3.5,
    ...     discount_rate=0.15)
    >>> round(pump.optimize().repair_limit, 2)
    3.38
    """

    lifetime: Checked[DistributionLike, Distribution]
    repair_time: Checked[DistributionLike, Distribution]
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
            lifetime=as_lifetime(self.lifetime),
            repair_time=as_distribution("repair_time", self.repair_time),
            discount_rate=number("discount_rate", self.discount_rate, "positive"),
            **{name: number(name, getattr(self, name)) for name in amounts},
        )

    # The terms of the equations.

    @cached_property
    def _life(self) -> tuple[float, float]:
        """ℓ and m."""
        life = Time(self.lifetime, self.discount_rate)
        return life.laplace_transform, life.mean_duration

    @cached_property
    def _repair(self) -> Time:
        return Time(self.repair_time, self.discount_rate)

    @cached_property
    def _terms(self) -> tuple[float, float, float]:
        """`kr_kf` = kr + kf, `wait` = a(L), and `order` = kf a(L) + c e^(−βL), an order's bill."""
        kr, kf, c = self.repair_cost_rate, self.shortage_cost_rate, self.order_cost
        wait = float(annuity(self.lead_time, self.discount_rate))
        return kr + kf, wait, kf * wait + c * math.exp(-self.discount_rate * self.lead_time)

    @cached_property
    def _premium(self) -> tuple[float, float]:
        """Equation (8): α, what an order costs beyond a repair as long as the lead time.

        Then α e^(βL), its value on delivery, which keeps its sign where e^(−βL) underflows. Its
        exponent stops short of overflow.
        """
        c, kr, β, L = self.order_cost, self.repair_cost_rate, self.discount_rate, self.lead_time
        α = c * math.exp(-β * L) - kr * float(annuity(L, β))
        return α, c - kr * math.expm1(min(β * L, 700)) / β

    def _split(self, limit: Values) -> tuple[Values, Values]:
        """A and Ḡ."""
        kr_kf, wait, order = self._terms
        Ḡ = self._repair.sf(limit)
        # `beside` sets the accuracy: A is only ever added to the orders' term.
        return self._repair.duration(limit, beside=Ḡ * order / kr_kf if kr_kf else Ḡ * wait), Ḡ

    # Section 2: the cost of a limit, and the best one.

    def _E_V(self, A: Values, Ḡ: Values) -> Values:
        """Equation (1): the discounted cost of a cycle, which is a life and then a stoppage.

        Its two terms in kr + kf join into A, which by parts is ∫ e^(−βt) Ḡ(t) dt − a(t0) Ḡ(t0).
        """
        (ℓ, _), (kr_kf, _, order) = self._life, self._terms
        return ℓ * (kr_kf * A + order * Ḡ)

    def _cycle(self, A: Values, Ḡ: Values) -> Values:
        """Equation (2), as (1 − δ)/β: put 1 − β a(t) for each e^(−βt). It is a cycle's length."""
        (ℓ, m), (_, wait, _) = self._life, self._terms
        return m + ℓ * (A + wait * Ḡ)

    def _V(self, A: Values, Ḡ: Values) -> Values:
        """The sum over all cycles, E_V/(1 − δ)."""
        return self._E_V(A, Ḡ) / self._cycle(A, Ḡ) / self.discount_rate

    def cost(self, repair_limit: Numbers) -> Values:
        """V(t0), the expected total discounted cost from a new unit on.

        Parameters
        ----------
        repair_limit : float or array
            t0: the longest repair that is made. `inf` always repairs.
        """
        limit = numbers("repair_limit", repair_limit, infinite=True)
        warn_of(self._notes(limit.max(initial=0)))
        return self._V(*self._split(limit))

    def _break_even(self, limit: float) -> float:
        """The length t of repair that is as dear as a spare, if later failures follow `limit`.

        Equation (3), over 1 − δ, is (k − V)(e^(−βL) − e^(−βt)) − α. It is 0 where

            e^(−βt) = e^(−βL) − α/(k − V).
        """
        (ℓ, m), (kr_kf, _, order), (α, α_on_delivery) = self._life, self._terms, self._premium
        β, L = self.discount_rate, self.lead_time
        A, Ḡ = map(float, self._split(limit))
        cycle = self._cycle(A, Ḡ)
        saved = kr_kf * m - ℓ * α * Ḡ  # (k − V)(1 − δ), by (1), (2) and (8)
        if saved <= 0:  # V ≥ k: even an endless repair is no dearer than going on
            return math.inf
        # Three forms of that equation, each for where the others lose digits.
        if α >= 0 and α_on_delivery >= 0:
            excess = β * α_on_delivery * cycle / saved  # 1 − e^(−β(t − L))
            return L - math.log1p(-excess) / β if excess < 1 else math.inf
        lost = β * (order * m + ℓ * α * A) / saved  # 1 − e^(−βt)
        if lost < 0.5:
            return -math.log1p(-lost) / β if lost > 0 else 0.0
        return -math.log(math.exp(-β * L) - β * α * cycle / saved) / β

    @cached_property
    def _limit(self) -> float:
        """Theorem 2.2: the root of q is the limit that is its own break-even length."""
        _, α = self._premium
        return solver.settled_limit(self._break_even, from_above=α > 0) if α else self.lead_time

    def optimize(self) -> RepairOrOrderResult:
        """The limit of least cost: the length of repair that is exactly as dear as a spare.

        It is the root of the paper's q, or `inf` if there is none. Where no repair takes about
        that long, as between the times of a sample, the limits around it cost the same.
        """
        limit = self._limit
        return RepairOrOrderResult(
            repair_limit=limit,
            cost=float(self._V(*self._split(limit))),
            repaired=float(self._repair.cdf(limit)),
            always_repair=float(self._V(*self._split(math.inf))),
            always_order=float(self._V(A=0.0, Ḡ=1.0)),
            notes=self._notes(limit),
        )

    # Section 3: the same limit, by drawing.

    def curve(self, repair_limit: Numbers) -> tuple[Values, Values]:
        """Equation (4): each limit's point p = G(t0), ξ = E[e^(−βY); Y ≤ t0]/ℓg on the curve."""
        limit = numbers("repair_limit", repair_limit, infinite=True)
        warn_of(tail_notes("repair_time", self.repair_time, math.inf))
        return self._repair.cdf(limit), self._repair.share(limit)

    def _point(self) -> tuple[float, float]:
        """−B_x and −B_y: (6) and (7), with J2 for k(1 − ℓ). Either may be infinite or NaN."""
        (ℓ, m), ℓg, α = self._life, self._repair.laplace_transform, np.float64(self._premium[0])
        J2 = self._terms[0] * m  # (13)
        arrival = math.exp(-self.discount_rate * self.lead_time)
        return float(1 - J2 / (ℓ * α)), float((1 - arrival * J2 / α) / (ℓ * ℓg))

    def geometry(self) -> Geometry:
        """Theorem 3.1: the curve, the point, and the line from it that solves (5), (9) or (10).

        The line is the tangent at the best limit, unless that is to repair always.
        """
        best, β, (α, α_on_delivery) = self._limit, self.discount_rate, self._premium
        p, xi = self.curve(solver.limits_to_draw(self.repair_time, β, best))
        best_p, best_xi = self.curve(best)
        with np.errstate(all="ignore"):
            x, y = self._point()
            tangent = np.exp(-β * best - np.log(self._repair.laplace_transform))
            slope = np.divide(1 - y, 1 - x) if math.isinf(best) else tangent
        # An α this far below its two terms is 0 but for rounding.
        is_level = abs(α_on_delivery) <= 1e-14 * self.order_cost
        return Geometry(
            p=np.append(0, p),
            xi=np.append(0, xi),
            case="iii" if is_level else "i" if α_on_delivery > 0 else "ii",
            alpha=0.0 if is_level else α,
            point=(x, y) if not is_level and np.isfinite([x, y]).all() else None,
            touch=(float(best_p), float(best_xi)),
            slope=float(slope),
        )

    # Beyond the paper.

    def choices(self, length: Numbers) -> tuple[Values, float]:
        """What a failure costs if it gets a repair of this `length`, and if a spare is ordered.

        Each is its bill, less the interest that the stoppage earns by putting off the bills of
        later failures, which follow the best rule. The two are equal at the best limit.
        """
        β, (kr_kf, wait, order) = self.discount_rate, self._terms
        interest = β * float(self._V(*self._split(self._limit)))
        stopped = annuity(numbers("length", length, infinite=True), β)
        return (kr_kf - interest) * stopped, order - interest * wait

    def simulate(self, repair_limit: float, *, runs: int = 200_000, seed: int = 0) -> Estimate:
        """Estimate `cost(repair_limit)` by playing cycles.

        Parameters
        ----------
        repair_limit : float
            t0: the longest repair that is made.
        runs, seed : int
            How many cycles are played, and the seed of their random numbers.
        """
        limit = number("repair_limit", repair_limit, infinite=True)
        warn_of(self._notes(limit))
        β, (kr_kf, _, order) = self.discount_rate, self._terms

        def stoppage(repair: Floats) -> tuple[Floats, Floats]:
            stop = np.where(repair <= limit, repair, self.lead_time)
            return stop, np.where(repair <= limit, kr_kf * annuity(repair, β), order)

        return solver.simulated_cost(self.lifetime, self.repair_time, stoppage, β, runs, seed)

    def policy(self) -> dict[str, float]:
        """The best limit alone, without the costs that `optimize` adds."""
        return {"repair_limit": self._limit}

    def regret(self, policy: dict[str, float], best: dict[str, float]) -> float:
        """The extra cost of following `policy` rather than `best`."""
        extra = self.cost(policy["repair_limit"]) - self.cost(best["repair_limit"])
        return max(float(extra), 0.0)

    def _notes(self, limit: float) -> tuple[str, ...]:
        """Whether the cost rests on times beyond the last that a sample has seen."""
        # Lives this much longer than the shortest are discounted to nothing beside it.
        horizon = self.lifetime.support()[0] + 40 / self.discount_rate
        life = tail_notes("lifetime", self.lifetime, horizon)
        return life + tail_notes("repair_time", self.repair_time, limit)


MODEL = RepairOrOrder
