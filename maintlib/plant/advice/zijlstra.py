"""The account of a `RepairLimit` case: when to stop a unit, and how long to try to repair it.

Every figure is about the result's `recommended` rule, in which a limit that saves next to nothing
has become "run to failure", "do not repair" or "finish every repair".
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Literal

import numpy as np

from maintlib.core.checks import Floats, Values
from maintlib.core.errors import InputError
from maintlib.core.formatting import percent, written
from maintlib.core.results import MEASURABLE
from maintlib.models.zijlstra import Limits, Power, RepairLimit
from maintlib.plant.advice import band
from maintlib.plant.advice.band import NEARLY, Band, jumps, near_optimal_band, trials_over
from maintlib.plant.advice.base import Account, Input, Outcome, Term, Variation
from maintlib.plant.advice.case import Case
from maintlib.plant.advice.certainty import Premise, Verdict
from maintlib.plant.advice.picture import Line, Mark, Picture
from maintlib.plant.advice.wording.kept_limits import rival_cost
from maintlib.solvers.repair_limit.forecast import Forecast


class Advised(RepairLimit):
    """The same model, with the recommended rule as its `policy`, for resamples and variations."""

    def policy(self, **options: object) -> dict[str, Values]:
        return _named(self.optimize())


class LimitsAccount(Account[RepairLimit, Limits]):
    QUESTION = "When should this unit be replaced?"
    INPUTS: ClassVar = {
        "lifetime": Input("Life of a unit", "time"),
        "repair_time": Input("Time that a repair needs", "time"),
        "replacement_cost": Input("Cost of a planned replacement", "money"),
        "failure_cost": Input("Cost of a failure, replacement included", "money"),
        "operating_cost_rate": Input("Cost of running (negative if it earns)", "money_rate"),
        "repair_cost_rate": Input("Cost of repair work and its downtime", "money_rate"),
        "discount_rate": Input("Rate of discount", "rate"),
        "current_age": Input("Age of the unit in service", "time"),
        "forecast_horizon": Input("Length of the forecast", "time"),
        "forecast_period": Input("Period of the forecast", "time"),
    }

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        if np.ndim(case.options.get("current_age") or 0):
            raise InputError("current_age is a list. Give one asset a row to `maintlib sweep`.")
        self._solved = model = self.model
        self.model = Advised(**{f.name: getattr(model, f.name) for f in fields(model)})
        self.policy = _named(self.best)
        self.age_limit, self.repair_limit = map(float, self.best.wording.recommended)
        self.repairs, self.least = model.repair_time is not None, self.best.wording.least
        self.slack = max(NEARLY * float(self.best.wording.upkeep), MEASURABLE * abs(self.least))
        stop, mend = "stop at" if self.repairs else "replace at", "repair for up to"
        self.TERMS = {
            "age_limit": Term("age limit", "run to failure", "stop at once", stop),
            "repair_limit": Term("repair limit", "finish every repair", "do not repair", mend),
        }
        self._laws = {"age_limit": model.lifetime}
        if model.repair_time is not None:
            self._laws["repair_limit"] = model.repair_time

    def cost(self, age_limit: Values, repair_limit: Values) -> Floats:
        """The model's cost, in which one that cannot be computed counts as infinite."""
        cost = rival_cost(self._solved, age_limit, repair_limit)
        return np.where(np.isnan(cost), math.inf, cost)

    def _cost_at(self, name: str, x: Values) -> Floats:
        """The cost if one limit is `x`, and the other is kept."""
        return self.cost(**self.best.wording.recommended._asdict() | {name: x})

    def judge(self, other: RepairLimit, theirs: Mapping[str, Any]) -> Verdict:
        """Each limit must beat having none, while the other limit is kept.

        Running to failure has no such rival, so it must be the best that a trial can do.
        """
        T, S, wording = self.age_limit, self.repair_limit, self.best.wording
        rules = [(T, S), wording.obvious, (math.inf, S), (T, 0)]
        # One call prices them all, since each call may build every asset of a fleet anew.
        distinct = list(dict.fromkeys(rules))
        limits = np.transpose(distinct).reshape(2, -1, *[1] * len(other.shape))
        costs = np.asarray(rival_cost(other, *limits))
        ours, obvious, no_stop, no_repair = (costs[distinct.index(rule)] for rule in rules)
        tie, wait = ours - MEASURABLE * np.abs(ours), "Run to failure for now."
        pays = "a planned stop pays" if self.repairs else "planned replacement pays"
        if math.isinf(T):
            claim, lead = f"settle whether {pays}", np.isinf(theirs["age_limit"]) - 1
        else:
            claim, lead = f"show that {pays}", np.where(wording.is_cut_short, -1, no_stop - tie)
        leads = {Premise(claim, wait, on_wear=True): lead}
        if S and T:
            leads[Premise("show that repairs pay", "Start no repairs for now.")] = no_repair - tie
        is_quoted = wording.obvious != (T, S) and not wording.is_cut_short
        return Verdict(obvious - ours if is_quoted else math.nan, leads)

    # What to expect.

    @cached_property
    def forecast(self) -> Forecast | None:
        """The forecast under the recommended rule, if one was asked for."""
        if self.best.forecast is None or self.age_limit == self.best.age_limit:
            return self.best.forecast
        asked = self.case.options
        period, age = asked.get("forecast_period") or 1, asked.get("current_age") or 0
        return self._solved.forecast(asked["forecast_horizon"], period, age, self.age_limit)

    def benefit(self) -> str:
        if (plan := self.forecast) is None:
            return super().benefit()
        planned, failures = (
            written(x.sum(), 2) if x.sum() >= 0.005 else "next to no"
            for x in (plan.planned, plan.failures)
        )
        undiscounted = ", not discounted" if self.model.discount_rate else ""
        cost = float(plan.cost.sum())
        start = "From a new unit, over" if self.best.due_in is None else "Over"
        return (
            f"{super().benefit()} {start} the next {self.units.time(plan.ends[-1], None)}, expect "
            f"{planned} planned replacements and {failures} failures, and a "
            f"{'profit' if cost < 0 else 'cost'} of {self.units.money(abs(cost), 3)}{undiscounted}."
        )

    # How far one may stray.

    @cached_property
    def bands(self) -> dict[str, Band]:
        """For each limit, the values about it that are nearly as good while the other is kept."""

        def search(name: str, limit: float) -> Band:
            most, trials = self.least + self.slack, trials_over(self._laws[name], limit)
            return near_optimal_band(lambda x: self._cost_at(name, x) <= most, limit, trials)

        return {name: search(name, limit) for name, limit in self.policy.items()}

    @cached_property
    def rounded(self) -> dict[str, float]:
        """The limits to quote. They keep 99% of the saving, and all that is due when it was."""
        age, horizon = (self.case.options.get(k) or 0 for k in ("current_age", "forecast_horizon"))
        fitting_in = max((horizon + age) // self.age_limit, 1) if self.age_limit else 1
        dates = [age, (horizon + age) / fitting_in, (horizon + age) / (fitting_in + 1)]
        saving = float(self.cost(*self.best.wording.obvious)) - self.least
        most = self.least + MEASURABLE * abs(self.least) + NEARLY * saving

        def rounded(name: str, side: Literal["left", "right"], *others: float) -> float:
            stops = [*jumps(self._laws[name]), *others]
            return self.bands[name].rounded(stops, side, lambda x: self._cost_at(name, x) <= most)

        limits = {"age_limit": (T := rounded("age_limit", "left", *dates))}
        limits["due_in"] = float(f"{T - age:.3g}")
        return limits | ({"repair_limit": rounded("repair_limit", "right")} if self.repairs else {})

    def near_optimal(self) -> str:
        if self.age_limit == 0 or not self.slack:
            return ""
        extra = self.loss(self.slack)
        if math.isclose(self.best.wording.upkeep, self.best.cost, rel_tol=1e-9):
            extra = f"{percent(NEARLY)} more ({extra})"
        else:
            extra += f" more, which is {percent(NEARLY)} of what stops, failures and repairs cost"
        sentence = f"Any age limit{self._range('age_limit')} costs at most {extra}."
        if self.repairs and (self.repair_limit > 0 or math.isinf(self.bands["repair_limit"].high)):
            waits = self._range("repair_limit").rstrip(",")
            sentence += f" With the age limit kept, so does any repair limit{waits}."
        return sentence

    def _range(self, name: str) -> str:
        (low, _, high), words = self.bands[name], self.bands[name].words(self.units)
        if math.isinf(low):
            return " that is never reached"
        return f" {words}" if high < math.inf else f" {words}, or none at all," * bool(low)

    # The picture.

    def picture(self) -> Picture:
        by_repair = math.isinf(self.age_limit) and 0 < self.repair_limit < math.inf
        lines = self._lines(name := "repair_limit" if by_repair else "age_limit")
        limit, edge = self.policy[name], float(np.max(lines[0].x))
        where = ", beyond the edge" if math.isinf(limit) else ""
        quoted = {k: self.rounded[k] for k in self.policy}
        label = f"{self.standing}{where}: {self.policy_words(quoted, digits=None)}"
        sign, word = (-1.0, "profit") if self.least < 0 else (1.0, "cost")
        y_label = self.units.money_axis(f"{word}, present value")
        if not self.model.discount_rate:
            span = self.units.span(self.best.wording.upkeep)
            sign, y_label = sign * span.length, self.units.money_axis(word, span.words)
        y_range = None
        if room := self._room(lines):
            flags = [" (off the scale)" * bool(np.min(y) > self.least + room) for _, y, _ in lines]
            lines = [Line(x, y, k + flag) for (x, y, k), flag in zip(lines, flags, strict=True)]
            low, high = sorted(sign * (self.least + share * room) for share in (-0.1, 1))
            y_range = low, high
        return Picture(
            x_label=self.units.time_axis(self.term(name).words),
            y_label=y_label,
            lines=[line._replace(y=sign * np.asarray(line.y)) for line in lines],
            best=Mark(min(limit, edge), sign * self.least, label),
            caption=f"The {word} for each {self.term(name).words}. {self._shares()}".strip(),
            band=self.bands[name].ends if self.age_limit > 0 else None,
            y_range=y_range,
        )

    def limits_to_draw(self, name: str) -> Floats:
        """Values of a limit to well past the recommended one, or else over most of its law."""
        law, (low, limit, high) = self._laws[name], self.bands[name]
        if 0 < limit < math.inf:
            edge = max(2.5 * limit, 1.2 * high if high < 4 * limit else 0)
        else:
            edge = 1.3 * max(float(law.isf(0.05)), low if low < math.inf else 0) or 1.0
        x = np.unique(np.concatenate([np.linspace(0, edge, 161), band.about_jumps(law), [limit]]))
        return x[x <= edge]

    def _lines(self, name: str) -> list[Line]:
        """The cost against one limit, and that of each simpler policy where it is finite."""
        x, S = self.limits_to_draw(name), self.repair_limit
        words = partial(self.rule, "repair_limit", digits=None)
        rules: list[tuple[Values, Values, str]]
        if name == "repair_limit":
            rules = [(math.inf, x, "repair for up to this long")]
            rules += [(math.inf, end, words(end)) for end in (0.0, math.inf)]
        elif self.repairs:
            rules = [(x, S, words(self.rounded["repair_limit"]))]
            rules += [(math.inf, 0, "run to failure and replace")]
            rules += [(x, end, words(end)) for end in (0, math.inf) if end != S]
        else:
            rules = [(x, 0, "replace at this age"), (math.inf, 0, "run to failure")]
        costs = [(self.cost(age, wait), label) for age, wait, label in rules]
        lines = [Line(x, y, k) if y.ndim else Line(x[[0, -1]], y.repeat(2), k) for y, k in costs]
        return [line for line in lines if np.size(line.x) > 2 or np.isfinite(line.y).all()]

    def _room(self, lines: list[Line]) -> float:
        """The height to draw: enough for the alternatives, but never so much as to look flat."""
        upkeep = float(self.best.wording.upkeep)
        if upkeep <= MEASURABLE * abs(self.least):
            return 0.0
        gaps = [float(np.min(line.y)) - self.least for line in lines]
        highest = max(gap for gap in [0.0, *gaps] if gap < 6 * upkeep)
        return max(1.3 * highest, (0.2 if max(gaps) == highest else 1) * upkeep)

    def _shares(self) -> str:
        """How often each limit will be reached."""
        T, S, repair = self.age_limit, self.repair_limit, self.model.repair_time
        if math.isinf(T) and not 0 < S < math.inf:
            return "No age limit does measurably better than none."
        said = []
        if 0 < T < math.inf:
            failing = float(self.model.lifetime.cdf(np.nextafter(T, 0)))
            said.append(f"{percent(failing)} of the units fail before the age limit")
        if repair is not None and 0 < S < math.inf:
            said.append(f"{percent(float(repair.sf(S)))} of the repairs are given up")
        return f"Under that policy, {', and '.join(said)}." if said else ""

    # What if the inputs are off.

    def variations(self) -> Iterator[Variation]:
        model = self.model
        planned, extra = model.replacement_cost, model.failure_cost - model.replacement_cost

        def priced(c2: Values, more: Values) -> RepairLimit:
            return replace(model, replacement_cost=c2, failure_cost=c2 + more)

        yield self.vary("lifetime")
        if planned:  # A failure includes a new unit, so its cost moves with the price of one.
            words = "Price of a new unit"
            yield Variation(words, lambda x: priced(x * planned, extra if extra > 0 else x * extra))
        if extra > 0:
            yield Variation("Extra cost of a failure", lambda x: priced(planned, x * extra))
        if self.repairs:
            yield self.vary("repair_time")
        if self.repairs and model.repair_cost_rate:
            yield self.vary("repair_cost_rate", "Cost of repair work and downtime")
        # Without repairs the unit always runs, and a steady cost of running changes no choice.
        if (rate := model.operating_cost_rate) and (self.repairs or callable(rate)):
            yield self.vary("operating_cost_rate", "Cost or earnings of running")
        if model.discount_rate:
            yield self.vary("discount_rate")

    def scaled(self, given: Any, factor: float) -> Any:
        if isinstance(given, Power):
            return replace(given, coefficient=factor * given.coefficient)
        return (
            (lambda age: factor * given(age)) if callable(given) else super().scaled(given, factor)
        )

    def outcome(self, other: RepairLimit) -> Outcome:
        theirs = _named(other.optimize())
        if theirs["age_limit"] == 0 < self.age_limit:
            raise InputError("The unit would be cheaper in repair than running, which is absurd.")
        loss = other.regret(self.policy, theirs)
        return Outcome(self.policy_words(theirs), loss if loss > 1e-3 * self.slack else 0.0)

    def loss(self, extra: float) -> str:
        return self.best.wording.amount(extra, self.units, 2)

    def loss_meaning(self) -> str:
        return "in present value" if self.model.discount_rate else ""

    # What it rests on.

    def assumptions(self) -> list[str]:
        repairs = (
            "A repaired unit is as good as new. Nobody can tell beforehand how long a repair will "
            "take, and it takes no longer after a failure. Its cost covers any lost production "
            "that is not counted as earnings of running."
        )
        basis = "Costs are long-run averages, and any one period may be much dearer."
        if self.model.discount_rate:
            basis = "A present value starts from a new unit, and includes its price."
        return [
            "A unit can be stopped at any moment. The chapter's “What if” section prices having "
            "to wait for a shutdown.",
            "Every unit's life follows the same distribution, whatever became of those before it. "
            "Its age is all that is known of its condition.",
            *[repairs] * self.repairs,
            "A failure is noticed at once, and its cost covers all that it causes. A new unit is "
            "always at hand, and is fitted in no time.",
            f"The unit is needed for many lives to come, at today's prices. {basis}",
        ]

    def inputs(self) -> list[tuple[str, str, str]]:
        idle = set() if self.repairs else {"repair_cost_rate"}
        if self.best.forecast is None:
            idle.add("forecast_period")
        return [row for row in super().inputs() if row[0] not in idle]


def _named(best: Limits) -> dict[str, Any]:
    """The recommended limits that the model has, by name."""
    limits = best.wording.recommended._asdict()
    return limits if best._model.repair_time is not None else {"age_limit": limits["age_limit"]}


ACCOUNT = LimitsAccount
