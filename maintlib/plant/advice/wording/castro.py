"""The best closing time, in sentences."""

import math

from maintlib.core.formatting import Span, Units
from maintlib.core.values import SECONDS, time_unit
from maintlib.models.castro import DelayedRepairResult
from maintlib.plant.advice.wording import Wording

_A_DAY = {unit: SECONDS["days"] / length for unit, length in SECONDS.items()} | {"shift": 3}
"""The longest working time, in each unit, that advice calls a day."""


class ClosingWording(Wording[DelayedRepairResult]):
    def day_word(self, units: Units) -> str:
        """What to call the working day: a "period", if in its unit it may be longer than one."""
        is_longer = self.best.day_length > _A_DAY.get(time_unit(units.one) or units.one.lower(), 0)
        return "period" if units.time_unit and is_longer else "day"

    @property
    def _would_reopen(self) -> bool:
        """Whether a repair pays again at some time after closing."""
        return any(τ < min(self.best.margin, self.best.day_length) for τ in self.best.break_even)

    def action(self, units: Units) -> str:
        best, day, T = self.best, self.day_word(units), self.best.day_length
        left = self.time("margin", best.margin, units)
        if best.margin == 0:
            return f"Keep starting repairs to the end of the {day}."
        if best.closing_time > 0:
            closing = self.time("closing_time", best.closing_time, units)
            when = f"{closing} after the start" if units.time_unit else f"at time {closing}"
            return f"Stop starting repairs {when}, which is {left} before the end of the {day}."
        if self._would_reopen:
            return "Start no repairs: that earns more than stopping at any later time."
        if math.isinf(best.margin):
            return f"Start no repairs: no repair pays, however long the {day}."
        return (
            f"Start no repairs: the {day} is too short. It lasts {units.time(T, None)}, and a "
            f"repair pays only if more than {left} of work remain."
        )

    def saving(self, units: Units) -> str:
        best, day = self.best, self.day_word(units)
        said = f"The expected profit is {units.money(best.profit, 3)} a {day}"
        if not best.gain:
            loses = best.margin == 0 and best.failure_rates[0] > 0
            outcome = "earns less" if loses else "gains nothing measurable"
            return f"{said}. Stopping early {outcome}."
        # Days have rests between them, while longer periods are taken to follow one another.
        span, rate = Span(units, 250, "year", " (250 working days)"), best.gain
        if day == "period":
            span = units.span(rate := best.gain / best.day_length)
        return (
            f"{said}, which is {units.money(best.gain, 3)} more than repairing to the end. That "
            f"gain comes to {span.money(rate, defined=True)}."
        )

    def notes(self) -> list[str]:
        λ1, λ2 = self.best.failure_rates
        notes = {
            "The unit never fails, so every closing time gives the same profit.": λ1 == 0,
            "degraded_failure_rate is not above failure_rate, as the paper assumes it to be. The "
            "answer is still exact.": λ2 <= λ1,
            "Nearer the end a repair pays again, since it may spare one after the working time. "
            "Starting repairs then would earn more than this rule.": self._would_reopen,
        }
        return [note for note, applies in notes.items() if applies]


WORDING = {DelayedRepairResult: ClosingWording}
