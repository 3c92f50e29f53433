"""The critical time and the best interval in sentences, and what to know before acting on them."""

import math
from collections.abc import Iterator

from maintlib.core.formatting import Units, percent, rounded, written
from maintlib.models.tabata import BestInterval, IdleTimeResult
from maintlib.plant.advice.wording import Wording
from maintlib.probability.discounting import Time
from maintlib.probability.discrete import Discrete
from maintlib.solvers.idle_time.solver import TOLERANCE


class IntervalWording(Wording[BestInterval]):
    def action(self, units: Units) -> str:
        every = self.time("interval", self.best.advised.interval, units, 3)
        if self.best.local_minimum:
            return (
                "In the very long run no planned replacement is best, but within the ages that "
                f"units reach, plan one every {every}."
            )
        if math.isinf(self.best.interval):
            return "Plan no regular replacement."
        if not self.best.interval:
            return "A planned replacement is free, so make it as often as you can."
        return f"Plan a replacement every {every}."

    def saving(self, units: Units) -> str:
        span = units.span(self.best.advised.cost)
        cost = span.money(self.best.advised.cost, defined=True)
        planned = f"With replacements at that interval, all costs come to {cost}."
        if self.best.local_minimum:
            return planned
        if self.best.far_tail:
            return "The cost per unit time is still falling at the greatest ages that units reach."
        never = span.money(self.best.cost_if_never, defined=math.isinf(self.best.interval))
        if math.isinf(self.best.cost_if_never):
            outcome = "costs grow without limit"
        elif self.best.ends_idle:
            outcome = f"the unit ends up idle for good, at {never}"
        else:
            outcome = f"the long-run cost is {never}"
        if math.isinf(self.best.interval):
            return f"With no planned replacement {outcome}, and no interval costs less."
        saved = self.best.cost_if_never - self.best.cost
        saves = f", so that saves {span.money(saved, 2)}" * math.isfinite(saved)
        return f"{planned} With none, {outcome}{saves}."

    def notes(self) -> Iterator[str]:
        best, model, life = self.best, self.best._model, self.best._model.lifetime
        yield from model._tail_notes(best.interval + (model.age_after_repair or 0), best.interval)
        if best.far_tail:
            # It holds the practical interval, since a file of results has no other place for that.
            within = "Within the ages that units reach, the best interval is"
            also = f" {within} {written(best.advised.interval, 3)}." if best.local_minimum else ""
            yield (
                "With this lifetime, failures become ever rarer in the very long run, so the cost "
                "of never replacing tends to 0. That rests wholly on the far tail of the "
                f"lifetime.{also}"
            )
        elif math.isinf(best.interval) and 0 < (model.age_kept or 0) < 1:
            yield (
                "The cost of never replacing rests on the life's tail, where repairs hold the age."
            )
        if isinstance(life, Discrete) and life.atoms.size > 1 and 0 < best.interval < math.inf:
            yield (
                "A sample of lives allows a failure only at its recorded ages, so the best "
                "interval may owe much to a gap between them. Compare that of a fitted family."
            )


class CriticalTimeWording(Wording[IdleTimeResult]):
    def action(self, units: Units) -> str:
        rule = self._rule(units)
        sentences = [rule]
        if self.best.time_left is not None:
            choice = "repair the unit now" if self.best.repair_now else "do not repair the unit"
            now = f"With {units.time(self.best.time_left, None)} left, {choice}."
            sentences = [now, f"In general, {rule[0].lower()}{rule[1:]}"]
        if self.best.plan:  # It comes first, unless a failed unit awaits its answer.
            plan = IntervalWording(self.best.plan, self.rounded).action(units)
            sentences.insert(0 if self.best.time_left is None else 2, plan)
        return " ".join(sentences)

    def saving(self, units: Units) -> str:
        if not self.best.plan:
            return self._stake(units)
        now = "" if self.best.time_left is None else self._stake(units)
        return f"{now} {self.best.plan.saving(units)}".strip()

    def advice(self) -> str:
        return f"{super().advice()} {self.beside_the_paper(Units())}"

    def beside_the_paper(self, units: Units) -> str:
        """How the paper's critical time compares with the recommended one."""
        paper, exact = self.best.critical_time, self.best.exact_critical_time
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
        exact, horizon = self.best.exact_critical_time, units.time(self.best.horizon)
        age = units.time(self.best.age, None if units.time_unit else 4)
        unit = f"a unit that fails at age {age}"
        is_one_off = self.best.plan and math.isinf(self.best.plan.advised.interval)
        end = "a one-off replacement" if is_one_off else "the planned replacement"
        if math.isinf(exact):
            return f"Leave {unit} idle: no repair pays with up to {horizon} left."
        if not exact:
            return f"Repair {unit}, however little time is left until {end}."
        return (
            f"Repair {unit} if more than {self.time('critical_time', exact, units)} is left "
            f"until {end}, and otherwise leave it idle."
        )

    def _stake(self, units: Units) -> str:
        price = units.money(self.best.repair_cost, None)
        if self.best.wrong_choice_loss is not None:
            if math.isinf(self.best.wrong_choice_loss):
                return "Leaving the unit idle is ruled out."
            if not self.best.wrong_choice_loss:
                return "Both choices cost the same now."
            wrong = "Leaving the unit idle" if self.best.repair_now else "Repairing now"
            return f"{wrong} would lose {units.money(self.best.wrong_choice_loss, 3)} on average."
        if math.isinf(self.best.exact_critical_time) and math.isinf(self.best.critical_time):
            worth = units.money(self.best.worth, 3)
            return f"A repair costs {price}, and the whole life that it buys is worth {worth}."
        if self.best.exact_critical_time and self.best.repair_cost:
            return f"Repairing regardless would waste up to {price} on a late failure."
        return ""

    def notes(self) -> Iterator[str]:
        best = self.best
        model, paper, exact = best._model, best.critical_time, best.exact_critical_time
        start, longest = float(model.restart_age(best.age)), max(paper, best.time_left or 0)
        yield from model._tail_notes(start + longest, longest)
        if exact < paper and Time(model.lifetime).residual_life(start).sf(exact) < 1e-3:
            yield (
                "The repair pays only by way of later ones, at ages that fewer than one such unit "
                "in a thousand would reach unaided. That rests on the life's far tail."
            )
        if best.error > TOLERANCE:
            yield f"The finest grid gives the exact critical time only to {percent(best.error, 2)}."
        if start > best.age:
            yield (
                f"A repair leaves this unit older than it was: {rounded(start)} against "
                f"{rounded(best.age)}. The paper assumes that it never does."
            )
        yield from best.plan.notes if best.plan else ()


WORDING = {BestInterval: IntervalWording, IdleTimeResult: CriticalTimeWording}
