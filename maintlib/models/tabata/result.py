"""The model's answers, and their words."""

import math
from dataclasses import dataclass, field

from maintlib.core.results import DETAIL, OPTIONAL, Result, Units, rounded
from maintlib.models.tabata.interval import Dip
from maintlib.models.tabata.solver import TOLERANCE


@dataclass(frozen=True, kw_only=True)
class BestInterval(Result):
    """The best `interval` between planned replacements, and its `cost` per unit time.

    `cost_if_never` is the long-run cost per unit time with no planned replacement. The unit then
    `ends_idle` if repairs cease to pay. Or the cost is 0 only through the `far_tail` of the life,
    and `dip` is any best interval among the ages that units reach.
    """

    interval: float
    cost: float
    cost_if_never: float = field(metadata=DETAIL)
    ends_idle: bool = field(default=False, metadata=DETAIL)
    far_tail: bool = field(default=False, metadata=DETAIL)
    dip: Dip | None = field(default=None, metadata=DETAIL)

    @property
    def advised(self) -> Dip:
        """The interval to act on, and its cost."""
        return self.dip or Dip(self.interval, self.cost)

    def action(self, units: Units) -> str:
        if self.dip:
            return (
                "In the very long run no planned replacement is best, but within the ages that "
                f"units reach, plan one every {units.time(self.dip.interval, 3)}."
            )
        if math.isinf(self.interval):
            return "Plan no regular replacement."
        if not self.interval:
            return "A planned replacement is free, so make it as often as you can."
        return f"Plan a replacement every {units.time(self.interval, 3)}."

    def saving(self, units: Units) -> str:
        cost = units.money_rate(self.advised.cost, 3)
        planned = f"With replacements at that interval, all costs come to {cost}."
        if self.dip:
            return planned
        if self.far_tail:
            return "The cost per unit time is still falling at the greatest ages that units reach."
        never = units.money_rate(self.cost_if_never, 3)
        if math.isinf(self.cost_if_never):
            outcome = "costs grow without limit"
        elif self.ends_idle:
            outcome = f"the unit ends up idle for good, at {never}"
        else:
            outcome = f"the long-run cost is {never}"
        if math.isinf(self.interval):
            return f"With no planned replacement {outcome}, and no interval costs less."
        return f"{planned} With none, {outcome}."


@dataclass(frozen=True, kw_only=True)
class IdleTimeResult(Result):
    """The time left above which a unit that fails at `age` should be repaired.

    The recommendation is `exact_critical_time`, from equation (1) in full. It is `inf` if no repair
    pays with up to `horizon` left. `critical_time` (x*) is the paper's, which assumes that no later
    failure is repaired. A repair costs `repair_cost`, and the whole life that it buys is `worth`
    so much. The advice rests on the lifetime up to `oldest_age`.

    Given `time_left`, `repair_now` is the choice, and the other one would lose `wrong_choice_loss`.
    Given a replacement's cost, `interval` and `interval_cost` are those of `best_interval`.
    """

    critical_time: float
    exact_critical_time: float
    repair_now: bool | None = field(default=None, metadata=OPTIONAL)
    wrong_choice_loss: float | None = field(default=None, metadata=OPTIONAL)
    interval: float | None = field(default=None, metadata=OPTIONAL)
    interval_cost: float | None = field(default=None, metadata=OPTIONAL)
    age: float = field(metadata=DETAIL)
    horizon: float = field(metadata=DETAIL)
    repair_cost: float = field(metadata=DETAIL)
    worth: float = field(metadata=DETAIL)
    oldest_age: float = field(metadata=DETAIL)
    time_left: float | None = field(default=None, metadata=DETAIL)
    plan: BestInterval | None = field(default=None, metadata=DETAIL)

    def action(self, units: Units) -> str:
        rule = self._rule(units)
        sentences = [rule]
        if self.time_left is not None:
            choice = "repair the unit now" if self.repair_now else "do not repair the unit"
            now = f"With {units.time(self.time_left, None)} left, {choice}."
            sentences = [now, f"In general, {rule[0].lower()}{rule[1:]}"]
        if self.plan:
            sentences.append(self.plan.action(units))
        return " ".join(sentences)

    def saving(self, units: Units) -> str:
        sentences = [self._stake(units), self.plan.saving(units) if self.plan else ""]
        return " ".join(filter(None, sentences))

    def advice(self) -> str:
        return f"{super().advice()} {self.beside_the_paper(Units())}"

    def beside_the_paper(self, units: Units) -> str:
        """How the paper's critical time compares with the recommended one."""
        paper, exact = self.critical_time, self.exact_critical_time
        if math.isinf(exact):
            if math.isinf(paper):
                return "The paper's rule never repairs it either."
            return f"The paper's critical time, {units.time(paper)}, lies beyond that horizon."
        if math.isinf(paper):
            return "The paper's rule would never repair it, as it overlooks later repairs."
        if rounded(paper) == rounded(exact):
            return "The paper's critical time is the same."
        reason = ", as it overlooks later repairs" if exact < (1 - TOLERANCE) * paper else ""
        return f"The paper's critical time is {units.time(paper)}{reason}."

    def _rule(self, units: Units) -> str:
        unit = f"a unit that fails at age {units.time(self.age, None if units.time_unit else 4)}"
        if math.isinf(self.exact_critical_time):
            return f"Leave {unit} idle: no repair pays with up to {units.time(self.horizon)} left."
        if not self.exact_critical_time:
            return f"Repair {unit}, however little time is left until the planned replacement."
        return (
            f"Repair {unit} if more than {units.time(self.exact_critical_time)} is left until the "
            "planned replacement, and otherwise leave it idle."
        )

    def _stake(self, units: Units) -> str:
        price = units.money(self.repair_cost, None)
        if self.wrong_choice_loss is not None:
            if math.isinf(self.wrong_choice_loss):
                return "Leaving the unit idle is ruled out."
            if not self.wrong_choice_loss:
                return "Both choices cost the same now."
            wrong = "Leaving the unit idle" if self.repair_now else "Repairing now"
            return f"{wrong} would lose {units.money(self.wrong_choice_loss, 3)} on average."
        if math.isinf(self.exact_critical_time) and math.isinf(self.critical_time):
            worth = units.money(self.worth, 3)
            return f"A repair costs {price}, and the whole life that it buys is worth {worth}."
        if self.exact_critical_time and self.repair_cost:
            return f"Repairing regardless would waste up to {price} on a late failure."
        return ""
