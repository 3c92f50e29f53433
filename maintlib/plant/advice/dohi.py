"""The account of a case of Dohi et al.'s model: repair a failed unit, or order a spare."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from maintlib.core.formatting import percent
from maintlib.core.results import MEASURABLE
from maintlib.models.dohi import RepairOrOrder, RepairOrOrderResult
from maintlib.plant.advice.band import NEARLY, Band, jumps, near_optimal_band, trials_over
from maintlib.plant.advice.base import Account, Input, Term, Variation
from maintlib.plant.advice.case import Case
from maintlib.plant.advice.certainty import Premise, Verdict
from maintlib.plant.advice.picture import Line, Mark, Picture
from maintlib.plant.advice.wording import quietly
from maintlib.probability.discrete import Empirical


class RepairOrOrderAccount(Account[RepairOrOrder, RepairOrOrderResult]):
    QUESTION = "Repair a failed unit, or order a spare?"
    # Equal losses keep this order, and the distributions seldom move the limit much.
    INPUTS: ClassVar[Mapping[str, Input]] = {
        "order_cost": Input("Price of a spare", "money"),
        "lead_time": Input("Wait for a spare", "time"),
        "shortage_cost_rate": Input("Cost of being without the unit", "money_rate"),
        "repair_cost_rate": Input("Cost of repair work", "money_rate"),
        "repair_time": Input("Length of a repair", "time"),
        "lifetime": Input("Life of a unit", "time"),
        "discount_rate": Input("Discount rate", "rate"),
    }
    TERMS: Mapping[str, Term] = {
        "repair_limit": Term("longest repair worth making", "always repair", "always order")
    }

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.slack = NEARLY * self.best.cost
        self._half_life = math.log(2) / self.model.discount_rate

    @cached_property
    @quietly()
    def band(self) -> Band:
        """The limits that are nearly as good."""
        limit, most = self.best.repair_limit, self.best.cost + self.slack
        trials = trials_over(self.model.repair_time, limit)
        return near_optimal_band(lambda x: self.model.cost(x) <= most, limit, trials)

    @cached_property
    def rounded(self) -> dict[str, float]:
        """The limit is also a break-even time, so it stays on the same side of every repair."""
        saving = min(self.best.wording.alternatives.values()) - self.best.cost
        most = self.best.cost * (1 + MEASURABLE) + NEARLY * saving
        cost, recorded = quietly()(self.model.cost), jumps(self.model.repair_time)
        return {"repair_limit": self.band.rounded(recorded, "right", lambda x: cost(x) <= most)}

    @property
    def doubts(self) -> list[str]:
        if self.model.lifetime.ppf(0.5) < 10 * self._half_life:
            return super().doubts
        slip = (
            f"At this discount rate money halves in value every "
            f"{self.units.time(self._half_life, 3)}, so a failure after an ordinary life counts "
            "for almost nothing. Check that discount_rate is for the same unit of time as the "
            "other inputs, or give it with its own, as in 8%/year."
        )
        return [*super().doubts, slip]

    def benefit(self) -> str:
        ordered = f" A spare is ordered at {percent(1 - self.best.repaired)} of failures."
        return super().benefit() + ordered * (not self.best.wording.always)

    def judge(self, other: RepairOrOrder, theirs: Mapping[str, float]) -> Verdict:
        """The obvious alternative is the cheaper of the two rules that need no estimate.

        A trial with no repair on the other side of the limit is a tie, and no defeat.
        """
        rule = next(iter(self.best.wording.alternatives))
        limits = [self.best.repair_limit, math.inf if rule == "repair" else 0]
        ours, obvious = np.asarray(other.cost(limits))
        meanwhile = f"Always {self.best.wording.always or rule} for now."
        premise = Premise(f"show that anything beats always {rule}ing", meanwhile)
        return Verdict(obvious - ours, {premise: obvious * (1 + MEASURABLE) - ours})

    def near_optimal(self) -> str:
        if not self.slack:
            return ""
        if self.band.ends == (0, math.inf):
            return f"The choice matters little: no limit adds over {percent(NEARLY)} to the total."
        extra = f"adds at most {percent(NEARLY)}, or {self.loss(self.slack)}, to the total"
        if self.band.best < self.band.high == math.inf:
            extra += ", since repairs long enough to matter are rare"
        return f"Any limit {self.band.words(self.units)} {extra}."

    def picture(self) -> Picture:
        limit, units = self.best.repair_limit, self.units
        model, marked = self.model, limit
        end = float(model.repair_time.isf(0.01)) or model.lead_time or 1 / model.discount_rate
        if math.isinf(limit):
            end = marked = max(end, 1.5 * self.model.lead_time)
        elif limit > 0:
            end = float(np.clip(end, 1.3 * limit, 6 * limit))
        shown = units.time(self.rounded["repair_limit"], None)
        label = f"repair up to {shown}"
        if self.best.wording.always:
            label = f"always {self.best.wording.always}"
            if 0 < limit < math.inf:
                label += f" (break-even at {shown})"
        lengths = np.linspace(0, end, 81)
        repairing, ordering = self.model.choices(lengths)
        at_mark, _ = self.model.choices(marked)
        return Picture(
            x_label=units.time_axis("estimated length of the repair"),
            y_label=units.money_axis("net cost of a failure"),
            lines=[Line(lengths, repairing, "repair"), Line([0, end], [ordering] * 2, "order")],
            best=Mark(marked, float(at_mark), f"{self.standing}: {label}"),
            band=self.band.ends if self.slack and self.band.low < end else None,
            caption="At each failure, choose the lower line. Both count the time without the "
            "unit, and take off what the stoppage saves by putting off later failures.",
        )

    def assumptions(self) -> list[str]:
        steady = self.model.discount_rate * self.best.cost
        return [
            "The length of a repair is known before it starts. If estimates are often wrong, the "
            "saving shrinks, and may vanish. The chapter's “What if” section prices that.",
            "A repaired unit is as good as a new one. Lives, repairs, the wait and the discount "
            "all run on one clock.",
            "No spare is kept in stock. One that is ordered arrives after a fixed wait, is paid "
            "for then, and takes no time to fit. The failed unit is scrapped for nothing.",
            "The total counts every failure from a new unit on, for ever, in today's money. A "
            f"bill counts for half if it is {self.units.time(self._half_life, 3)} away. The "
            f"total is worth a steady {self.units.span(steady).money(steady, defined=True)}.",
        ]

    def sensitivity_table(self) -> tuple[list[str], list[list[str]], str]:
        header, rows, explanation = super().sensitivity_table()
        if isinstance(self.model.repair_time, Empirical):
            explanation += " It shows as none where no recorded repair lies between the limits."
        return header, rows, explanation

    def variations(self) -> Iterator[Variation]:
        return (self.vary(name) for name in self.INPUTS if getattr(self.model, name) != 0)


ACCOUNT = RepairOrOrderAccount
