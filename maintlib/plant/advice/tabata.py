"""The account of a failed unit: repair it, or leave it idle. All of it is about the exact rule.

With the price of a replacement there is a second choice, the interval between replacements. The
picture and the losses are then about that, unless a failed unit awaits its answer.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from maintlib.core.checks import Floats, immutable
from maintlib.core.errors import AccuracyError, InputError
from maintlib.core.formatting import percent
from maintlib.models.tabata import BestInterval, IdleTime, IdleTimeResult
from maintlib.plant.advice.band import NEARLY, Band, jumps, near_optimal_band
from maintlib.plant.advice.base import Account, Input, Outcome, Term, Variation
from maintlib.plant.advice.case import Case
from maintlib.plant.advice.certainty import Premise, Verdict
from maintlib.plant.advice.picture import Line, Mark, Picture
from maintlib.plant.advice.wording import quietly, repair_effect

_SHARE_OF_PRICE = 0.05
"""A critical time is nearly as good if it loses no more than this share of a repair's price."""
_DRAWN = 5e-3
"""The tolerance of a curve."""


@immutable
class ByInterval(IdleTime):
    """The same model, whose regret is what a wrong interval adds to the cost per unit time.

    A replacement costs `markup` times its given price, so that this can be varied too.
    """

    markup: float = 1.0

    def best_interval(self, replacement_cost: float, *, rough: bool = False) -> BestInterval:
        return super().best_interval(self.markup * replacement_cost, rough=rough)

    def regret(self, policy: Any, best: Any, **options: Any) -> float:  # type: ignore[override]
        price, rough = self.markup * options["replacement_cost"], options.get("rough", False)
        costs = [self.interval_cost(x["interval"], price, rough=rough) for x in (policy, best)]
        return max(costs[0] - costs[1], 0.0)


class RepairOrIdle(Account[IdleTime, IdleTimeResult]):
    QUESTION = "Repair the failed unit, or leave it idle?"
    INPUTS: ClassVar[Mapping[str, Input]] = {
        "lifetime": Input("Life of a new unit", "time"),
        "repair_time": Input("Length of a repair", "time"),
        "repair_cost": Input("Price of a repair", "money"),
        "idle_cost_rate": Input("Cost of standing idle", "money_rate"),
        "age_after_repair": Input("Age at which a repair leaves the unit", "time"),
        "age_kept": Input("Share of its age that a repair leaves"),
        "age": Input("Age of the failed unit", "time"),
        "horizon": Input("Most time that can be left", "time"),
        "time_left": Input("Time left until the planned replacement", "time"),
        "replacement_cost": Input("Price of a planned replacement", "money"),
    }
    TERMS: Mapping[str, Term] = {
        "critical_time": Term("critical time", "never repair", "always repair", "repair above"),
        "interval": Term("time between replacements", "plan no replacement", verb="replace every"),
    }

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        best, model = self.best, self.model
        self._never_idle = math.isinf(model.idle_cost_rate)
        self._critical = best.exact_critical_time
        self._by_interval = best.plan and (best.time_left is None or self._never_idle)
        self.policy = {"critical_time": self._critical}
        self.slack = self._stake = _SHARE_OF_PRICE * model.repair_cost
        if best.plan:
            self._plan, self._price = best.plan, case.options["replacement_cost"]
            self.policy["interval"] = best.plan.advised.interval
        if self._by_interval:
            self.model = ByInterval(**{f.name: getattr(model, f.name) for f in fields(model)})
            self.QUESTION = "How often should the unit be replaced?"
            self.slack = NEARLY * self._plan.advised.cost
        # The choice is priced with the time left now, or else with twice the critical time.
        twice = min(float(f"{2 * self._critical:.2g}"), best.horizon)
        self._left = twice if best.time_left is None else best.time_left

    @cached_property
    def rounded(self) -> dict[str, float]:
        stops = {"critical_time": np.array([self._left]), "interval": jumps(self.model.lifetime)}
        return {name: band.rounded(stops[name], "right") for name, band in self.bands.items()}

    def benefit(self) -> str:
        is_asked = self.best.time_left is not None or self.best.plan
        if is_asked or not 0 < self._critical < self._left or np.isnan(self._gain(self._left)):
            return super().benefit()
        when, saved = self.units.time(self._left, None), self.loss(float(self._gain(self._left)))
        return f"{super().benefit()} With {when} left, a repair saves {saved}.".strip()

    def judge(self, other: IdleTime, theirs: Mapping[str, float]) -> Verdict:
        """A choice for a failure must beat the opposite one, and an interval must beat none."""
        plan = self._judge_interval(other, theirs["interval"]) if self.best.plan else Verdict(0, {})
        if self._by_interval:
            return plan
        saving, leads = self._judge_repair(other, theirs["critical_time"])
        return Verdict(saving, {**leads, **plan.leads})

    def _judge_repair(self, other: IdleTime, critical: float) -> Verdict:
        repairs, options = self._critical < self._left, self.case.options
        sign = 1 if (critical < self._left) == repairs else -1
        if self.best.time_left is None:
            premise = Premise("settle when a repair pays", "Keep to the best estimate for now.")
            if self._never_idle or not repairs:
                return Verdict(math.nan, {premise: sign})
        else:
            choice = "Repair the unit" if repairs else "Leave the unit idle"
            premise = Premise("settle whether a repair pays now", f"{choice}, as the better bet.")
        now, theirs = ({"critical_time": x} for x in (self._left, critical))
        saving = sign * other.regret(now, theirs, options.get("age", 0), rough=True)
        return Verdict(saving, {premise: saving})

    def _judge_interval(self, other: IdleTime, interval: float) -> Verdict:
        wait, T = "Plan no regular replacement for now.", self.policy["interval"]
        if math.isinf(T):
            premise = Premise("settle whether planned replacement pays", wait, on_wear=True)
            return Verdict(math.nan, {premise: math.isinf(interval) - 1})
        ours, never = (other.interval_cost(x, self._price, rough=True) for x in (T, math.inf))
        # Where never costs 0, by the far tail alone, it is enough that some interval is advised.
        lead = never - ours if never else math.isfinite(interval) - 1
        premise = Premise("show that planned replacement pays", wait, on_wear=True)
        return Verdict(math.nan if self._plan.far_tail else never - ours, {premise: lead})

    @cached_property
    def bands(self) -> dict[str, Band]:
        """The values that are nearly as good, of each decision variable that is not at an end."""
        x, bands = self._critical, {}
        if 0 < x < math.inf and abs(self._gain(x)) < self._stake:
            ends = [0, min(3 * x, self.best.horizon)]
            band = near_optimal_band(lambda x: abs(self._gain(x)) <= self._stake, x, ends, 1)
            bands["critical_time"] = band
        if 0 < (T := self.policy.get("interval", 0)) < math.inf:
            most = (1 + NEARLY) * self._plan.advised.cost
            band = near_optimal_band(lambda T: self._rate(T) <= most, T, self._intervals, 1)
            bands["interval"] = band
        return bands

    def near_optimal(self) -> str:
        loss = f"{self.units.money(self._stake, 2)} on a failure"
        sentences = {
            "interval": f"Any interval {{}} costs at most {percent(NEARLY)} more.",
            "critical_time": "The time left at which a repair starts to pay, the critical time, "
            f"can be set anywhere {{}}. That loses at most {loss}, or "
            f"{percent(_SHARE_OF_PRICE)} of the price of a repair.",
        }
        bands = reversed(self.bands.items())
        return " ".join(sentences[k].replace("{}", x.words(self.units), 1) for k, x in bands)

    def assumptions(self) -> list[str]:
        effect = repair_effect(self.model.share_of_age_kept)
        said = [
            f"A repair {effect}. The chapter's “What if” section prices other repairs.",
            "The date of the planned replacement is fixed, and a repair is worth nothing after it.",
            "A repair has one price, paid in full when it starts. Its length is not known before.",
            "Idle time costs the same throughout, during a repair too, and does not age the unit.",
            "Each later failure is also repaired only if that pays. Money is not discounted.",
        ]
        if self.best.plan:
            said.append("A planned replacement takes no time, and brings a new unit.")
        if self.case.sources:
            said.append("The trials on the records are each solved to about 1%.")
        return said

    def variations(self) -> Iterator[Variation]:
        names = ["lifetime"] + ["repair_time"] * bool(self.model.repair_time.support()[1])
        names += [k for k in ("repair_cost", "idle_cost_rate") if getattr(self.model, k)]
        if self._never_idle:
            names = [name for name in names if self._by_interval and name != "idle_cost_rate"]
        yield from map(self.vary, names)
        if self._by_interval and self._price:
            yield self.vary("markup", self.input("replacement_cost").words)

    def outcome(self, other: IdleTime) -> Outcome:
        start = other.restart_age(self.best.age)
        if other.lifetime.support()[1] <= start < self.model.lifetime.support()[1]:
            raise InputError("No unit with that life reaches this one's age.")
        return super().outcome(other)

    def policy_words(self, policy: Mapping[str, float], digits: int | None = 3) -> str:
        name = "interval" if self._by_interval else "critical_time"
        return self.rule(name, policy[name], digits if name in self.rounded else 3)

    def loss(self, extra: float) -> str:
        if self._by_interval:
            return self.units.span(self._plan.advised.cost).money(extra, 2)
        return super().loss(extra)

    def loss_meaning(self) -> str:
        if self._by_interval:
            return "if each failure is still handled well"
        if math.isfinite(self._critical) or self.case.options.get("horizon"):
            return self.model.regret_unit
        now = " (or with the time left now, if that is more)" if self.best.time_left else ""
        return f"on a failure with three times the best critical time left{now}"

    # The curves, and their pictures.

    @cached_property
    @quietly()
    def _gain(self) -> Callable[[ArrayLike], Floats]:
        """What a repair saves with so much time left. If it must be made, its cost instead."""
        solution = self.model.solve(1.1 * self.best.horizon, tolerance=_DRAWN)
        value = solution.cost_if_failed if self._never_idle else solution.gain
        return _where_known(lambda left: value(left, self.best.age))

    @cached_property
    @quietly()
    def _rate(self) -> Callable[[ArrayLike], Floats]:
        """All costs per unit time, with so long between replacements."""
        cycle = self.model.solve(self._intervals[-1], tolerance=_DRAWN)
        return _where_known(lambda T: (self._price + cycle.cost_if_operating(T)) / T)

    @property
    def _long_life(self) -> float:
        return float(self.model.lifetime.ppf(0.9)) or float(self.model.lifetime.support()[1])

    @cached_property
    def _intervals(self) -> Floats:
        if 0 < (advised := self.policy["interval"]) < math.inf:
            return advised * np.union1d(np.geomspace(0.25, 3, 48), 1)
        return self._long_life * np.geomspace(0.1, 4, 48)

    def _times_left(self) -> Floats:
        """Enough to show the critical time, or that there is none, and the failure if near."""
        most, now = 2 * self._critical, self.best.time_left or 0
        if not 0 < most < math.inf:
            most = max(self._long_life + float(self.model.repair_time.ppf(0.9)), now)
        most = min(max(most, 1.1 * now) if now < 3 * most else most, self.best.horizon)
        return np.union1d(np.linspace(0, most, 25), [x for x in (self._critical, now) if x < most])

    def picture(self) -> Picture:
        if self._by_interval:
            return self._interval_picture()
        units, left, critical = self.units, self._times_left(), self._critical
        gains, now = self._gain(left), self.best.time_left
        if self._never_idle:
            lines = [Line(left[1:], gains[1:], "this repair and later ones")]
            caption = "Standing idle is ruled out, so there is no choice. This is what that costs."
        else:
            lines = [Line(left, gains, "repair it"), Line(left[[0, -1]], [0, 0], "leave it idle")]
            caption = (
                "What a repair saves against leaving the unit idle, counting any later repairs. "
                "It pays where the curve is above zero."
            )
        if now is not None and now <= left[-1]:
            heights = [min(np.nanmin(gains), 0), max(np.nanmax(gains), 0)]
            lines.append(Line([now, now], heights, "the time left now"))
        elif now is not None:
            caption += " The time left now is beyond the right-hand edge."
        label = f"{self.standing}: {self.policy_words(self.policy | self.rounded, None)}"
        return Picture(
            x_label=units.time_axis("time left until the planned replacement"),
            y_label=units.money_axis("cost of repairs" if self._never_idle else "saving"),
            lines=lines,
            best=Mark(min(critical, left[-1]), self._never_idle * self.model.repair_cost, label),
            band=(band := self.bands.get("critical_time")) and band.ends,
            caption=caption,
        )

    def _interval_picture(self) -> Picture:
        plan, intervals, (advised, cost) = self._plan, self._intervals, self._plan.advised
        span, rates = self.units.span(cost), self._rate(intervals)
        lines = [Line(intervals, span.length * rates, "with planned replacements")]
        # A level far above the curve would flatten it, and the far tail's is never reached.
        if not plan.far_tail and plan.cost_if_never <= 3 * np.nanmax(rates, initial=0):
            level = [span.length * plan.cost_if_never] * 2
            lines.append(Line(intervals[[0, -1]], level, "with none"))
        height = span.length * (rates[-1] if math.isinf(advised) and plan.far_tail else cost)
        label = f"{self.standing}: {self.policy_words(self.policy | self.rounded, None)}"
        return Picture(
            x_label=self.units.time_axis("time between planned replacements"),
            y_label=self.units.money_axis("cost", span.words),
            lines=lines,
            best=Mark(min(advised, intervals[-1]), height, label),
            band=(band := self.bands.get("interval")) and band.ends,
            caption="The cost of replacements, repairs and idle time together.",
        )


def _where_known(curve: Callable[[float], Any]) -> Callable[[ArrayLike], Floats]:
    """`curve` for arrays, with NaN where no grid is fine enough to say."""

    def value(x: float) -> float:
        try:
            return float(curve(x))
        except AccuracyError:
            return math.nan

    return np.vectorize(value, otypes=[float])


ACCOUNT = RepairOrIdle
