"""The account of a case of Castro and Sanjuán's model: when to stop starting repairs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from maintlib.core.formatting import percent
from maintlib.core.results import MEASURABLE
from maintlib.models.castro import DelayedRepair, DelayedRepairResult
from maintlib.plant.advice.band import Band, near_optimal_band
from maintlib.plant.advice.base import Account, Input, Outcome, Variation
from maintlib.plant.advice.picture import Line, Mark, Picture
from maintlib.plant.advice.wording import wording

KEPT = 0.9
"""A closing time is nearly as good if it keeps this share of the gain over repairing all day."""


class ClosingAccount(Account[DelayedRepair, DelayedRepairResult]):
    QUESTION = "When to stop starting repairs"
    INPUTS: ClassVar[Mapping[str, Input]] = {
        "failure_rate": Input("Failure rate of a sound unit", "rate"),
        "degraded_failure_rate": Input("Failure rate of a unit that runs on unrepaired", "rate"),
        "repair_rate": Input("Speed of repair (one over its mean length)", "rate"),
        "reward_rate": Input("Earnings while the unit runs", "money_rate"),
        "repair_cost_rate": Input("Cost of repair work", "money_rate"),
        "day_length": Input("Length of the working time", "time"),
        "overnight_cost": Input("Cost of a repair left until after the working time", "money"),
    }

    @property
    def _day(self) -> str:
        return self.best.wording.day_word(self.units)

    @cached_property
    def band(self) -> Band | None:
        """The times before the end that are nearly as good."""
        best, T = self.best, self.model.day_length
        if not best.gain:
            return None
        early, least = min(best.margin, T), best.always_open + KEPT * best.gain
        # The profit turns only at the break-even times.
        trials = np.minimum([0, *best.break_even, *early * np.geomspace(1, 1e9, 10)], T)
        return near_optimal_band(lambda τ: self.model.profit(T - τ) >= least, early, trials)

    @cached_property
    def rounded(self) -> dict[str, float]:
        if not self.band or not self.best.closing_time:
            return {}
        left = self.band.rounded()
        return {"margin": left, "closing_time": self.model.day_length - left}

    def _night_work(self) -> np.ndarray:
        """The shares of days that leave a repair, by this rule and by repairing to the end."""
        return np.ravel(self.model.night_work([self.best.closing_time, self.best.day_length]))

    @property
    def _charged(self) -> str:
        K = self.model.overnight_cost
        price = f"cost {self.units.money(K, None)} each" if K else "are taken as free"
        return f"Repairs left until after the {self._day} {price}"

    def benefit(self) -> str:
        said, (ours, always_open) = super().benefit(), self._night_work()
        model, money = self.model, self.units.money
        if self.best.gain and ours - always_open > MEASURABLE * ours:
            price = model.overnight_cost + self.best.gain / (ours - always_open)
            said += f" {self._charged}, and the gain is gone at {money(price, 3)} each."
        price = (model.reward_rate + model.repair_cost_rate) / model.repair_rate
        if self.best.margin == 0 and model.failure_rate and price:
            said += f" {self._charged}. Below {money(price, 3)}, stopping early is sure to pay."
        if down := float(model.end_of_day(self.best.closing_time).down):
            said += f" The unit ends {percent(down)} of {self._day}s broken down."
        return said

    def near_optimal(self) -> str:
        if not self.band:
            return ""
        span, (low, best, high) = f"{self.band.words(self.units)} before the end", self.band
        if high == self.model.day_length:
            span = f"{Band(0, high - best, high - low).words(self.units)} after the start"
        return f"Stopping {span} keeps at least {percent(KEPT)} of the gain."

    def picture(self) -> Picture:
        best, T, units = self.best, self.model.day_length, self.units
        # In a long day, all that matters is near its end.
        earliest = min(2.5 * max([best.margin, *best.break_even]) or T, T)
        marked = min(best.margin, T)
        early = np.union1d(np.linspace(0, earliest, 80), marked)
        return Picture(
            x_label=units.time_axis("time left when you stop"),
            y_label=units.money_axis("profit", self._day),
            lines=[
                Line(early, self.model.profit(T - early), "stop at that time"),
                Line([0, earliest], [best.always_open] * 2, "repair to the end"),
            ],
            best=Mark(marked, best.profit, f"recommended: {self._rule(best, self.rounded)}"),
            band=self.band.ends if self.band else None,
            caption=f"The expected profit, if you stop with more and more of the {self._day} left.",
        )

    def assumptions(self) -> list[str]:
        day, (ours, always_open) = self._day, map(percent, self._night_work())
        by_day = self.units.money(self.model.repair_cost_rate / self.model.repair_rate, 3)
        other = f", against {always_open} if you repair to the end" * (self.best.margin > 0)
        return [
            f"{self._charged}, whatever is wrong, while an average one in working time costs "
            f"{by_day}. This rule leaves one after {ours} of {day}s{other}.",
            "A unit that has failed once can run on unrepaired, safely and earning as much as "
            f"before. A second failure stops it for the rest of the {day}.",
            "Failures come at random, and no more often as the unit ages. A repair is of random "
            "length, stops the unit, and makes it as good as new.",
            "A repair that is under way at the stopping time is finished, and no other is begun.",
        ]

    def variations(self) -> Iterator[Variation]:
        model, λ1, λ2 = self.model, self.model.failure_rate, self.model.degraded_failure_rate

        def failing(sound: float, extra: float) -> DelayedRepair:
            """Varied one by one, the rates could make a degraded unit the more reliable."""
            degraded = sound * λ1 + extra * (λ2 - λ1)
            return replace(model, failure_rate=sound * λ1, degraded_failure_rate=degraded)

        # Among inputs that lose nothing, the page shows the first.
        prices = "overnight_cost", "reward_rate", "repair_cost_rate"
        yield from (self.vary(name) for name in prices if getattr(model, name))
        if λ1:
            yield Variation("Both failure rates", lambda factor: failing(factor, factor))
        if λ2 > λ1:
            yield Variation("Extra failure rate of an unrepaired unit", lambda x: failing(1, x))
        yield self.vary("repair_rate", "Speed of repair")

    def outcome(self, other: DelayedRepair) -> Outcome:
        theirs = other.optimize()
        loss = theirs.profit - float(other.profit(self.best.closing_time))
        return Outcome(self._rule(theirs, {}), loss * (loss > MEASURABLE * abs(theirs.profit)))

    def _rule(self, best: DelayedRepairResult, rounded: Mapping[str, float]) -> str:
        if best.closing_time == 0:
            return "start no repairs"
        left = wording(best, rounded).time("margin", best.margin, self.units, 2)
        if left == self.units.time(best.day_length, 2):  # it rounds to the whole day
            return f"stop {self.units.time(best.closing_time, 2)} after the start"
        return f"stop with {left} left" if best.margin else "repair to the end"

    def loss_meaning(self) -> str:
        return f"in expected profit a {self._day}"


ACCOUNT = ClosingAccount
