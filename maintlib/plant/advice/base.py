"""What is said of any case, and the places where a chapter says its own part.

Everything here is plain text. Whoever displays it escapes it.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar, cast

from maintlib.core.errors import AccuracyError, InputError
from maintlib.core.formatting import percent, written
from maintlib.core.results import MEASURABLE, Result
from maintlib.plant.advice.case import Case, label_names
from maintlib.plant.advice.certainty import Certainty, Rival, Verdict
from maintlib.plant.advice.picture import Picture
from maintlib.plant.advice.wording import quietly, wording
from maintlib.plant.estimation.bootstrap import Bootstrap, regret
from maintlib.plant.estimation.review import LEVEL
from maintlib.probability import laws

Model = TypeVar("Model")
Best = TypeVar("Best", bound=Result)
Kind = Literal["time", "money", "money_rate", "rate", "plain"]
"""What an input measures. Each but the last is a method of `Units`. A distribution is a time."""


class Input(NamedTuple):
    words: str
    kind: Kind = "plain"


class Term(NamedTuple):
    """A decision variable, which is a time: its name, and what its two extremes mean.

    The `verb` goes before any other value, to make a rule of it, as in "replace every".
    """

    words: str
    never: str = "never"
    zero: str = ""
    verb: str = ""


class Variation(NamedTuple):
    """An input that may be off, and the model in which it is multiplied by a given factor."""

    words: str
    model: Callable[[float], Any]


class Outcome(NamedTuple):
    """In another model: the best policy, in a few words, and the loss in keeping ours."""

    policy: str
    loss: float


class Sensitivity(NamedTuple):
    """One input, halved and doubled. An outcome is None where that case has no answer."""

    words: str
    halved: Outcome | None
    doubled: Outcome | None

    @property
    def worst(self) -> float:
        return max((side.loss for side in (self.halved, self.doubled) if side), default=0.0)


class Account(Generic[Model, Best]):
    """The recommendation for a case, with all that someone needs in order to sign it.

    The terminal, the decision page, the chapter and a sweep's pages all show `doubts`, `action`,
    `saving` and `summary`.

    A chapter's subclass sets the three tables, and gives `picture`, `near_optimal`, `assumptions`,
    `variations` and `loss`. A model without `policy` and `regret` also needs `outcome`, and one
    that takes records needs `judge`.
    """

    QUESTION = "The decision"
    """The heading of the decision page."""
    INPUTS: ClassVar[Mapping[str, Input]] = {}
    """Each parameter in a manager's words."""
    TERMS: Mapping[str, Term] = {}
    """The keys of the model's `policy`."""
    slack = 0.0
    """The loss that leaves a policy nearly as good."""

    def __init__(self, case: Case) -> None:
        self.case, self.units = case, case.units
        self.model, self.best = cast(Model, case.model), cast(Best, case.best)

    # What a chapter says for itself.

    def recommendation(self) -> str:
        """The best policy, if the inputs are right."""
        return (wording(self.best, self.rounded) if self.rounded else self.best).action(self.units)

    @cached_property
    def rounded(self) -> Mapping[str, float]:
        """The decision variables to quote, with the digits that their flat optimum deserves."""
        return {}

    def benefit(self) -> str:
        """What that costs, and what it saves beside the obvious alternative."""
        return self.best.saving(self.units)

    def judge(self, other: Model, theirs: Mapping[str, Any]) -> Verdict:
        """How the recommendation fares if `other`, whose best policy is `theirs`, is the truth."""
        return Verdict(math.nan, {})

    def picture(self) -> Picture | None:
        """Cost against the policy, with the recommended one marked."""
        return None

    def near_optimal(self) -> str:
        """The policies that are nearly as good, in a sentence that says how nearly.

        `band.near_optimal_band` finds them, and rounds the policy.
        """
        return ""

    leeway = near_optimal

    def __init_subclass__(cls) -> None:
        # Version 0.2 knew that method as `leeway`. Whichever is overridden answers to both names.
        super().__init_subclass__()
        if own := vars(cls).get("near_optimal") or vars(cls).get("leeway"):
            cls.near_optimal = cls.leeway = own  # type: ignore[method-assign]

    def assumptions(self) -> list[str]:
        """What the model takes for granted, in plain words. The weightiest comes first."""
        return []

    def variations(self) -> Iterable[Variation]:
        """The inputs to halve and double, such that neither makes an absurd case."""
        return []

    def loss(self, extra: float) -> str:
        """A loss, as `outcome` and the model's `regret` measure it, with its unit."""
        return self.units.money(extra, 2)

    def loss_meaning(self) -> str:
        """What a loss is counted in, to follow "the extra cost"."""
        return getattr(self.model, "regret_unit", "")

    def outcome(self, other: Model) -> Outcome:
        """What would be best, and what the recommendation would lose, if `other` were the truth."""
        theirs = cast(Any, other).policy(**self.case.options)
        loss = regret(other, self.policy, theirs, self.case.options)
        if loss <= MEASURABLE * abs(getattr(self.best, "cost", 0)) < math.inf:
            loss = 0.0
        return Outcome(self.policy_words(theirs), loss)

    def policy_words(self, policy: Mapping[str, float], digits: int | None = 3) -> str:
        """A policy for a cell of a table."""
        return "; ".join(self.rule(name, x, digits) for name, x in policy.items())

    # What follows from that.

    @cached_property
    def policy(self) -> dict[str, float]:
        return cast(Any, self.model).policy(**self.case.options)

    def term(self, name: str) -> Term:
        return self.TERMS.get(name, Term(name.replace("_", " ")))

    def setting(self, name: str, x: float, digits: int | None = 3) -> str:
        """One decision variable's value: a time, or the words for an extreme."""
        term = self.term(name)
        if math.isinf(x):
            return term.never
        return term.zero if x == 0 and term.zero else self.units.time(x, digits)

    def rule(self, name: str, x: float, digits: int | None = 3) -> str:
        """The same, as something to do."""
        verb = self.term(name).verb if 0 < x < math.inf else ""
        return f"{verb} {self.setting(name, x, digits)}".strip()

    @property
    def settled(self) -> bool | None:
        """Whether the records show that the recommendation beats the obvious alternative.

        It is None if no input comes from records.
        """
        open_premises = self.certainty and self.certainty.unsettled
        return None if open_premises is None else not open_premises

    @property
    def standing(self) -> str:
        """What to call the best policy, where it is marked."""
        return "best estimate" if self.settled is False else "recommended"

    def action(self) -> str:
        """The headline: the recommendation, or that it is not settled and what to do meanwhile."""
        if not ((sure := self.certainty) and (premises := sure.unsettled)):
            return self.recommendation()
        meanwhile = " ".join(premise.meanwhile for premise in premises)
        meanwhile += " For the rest, keep to the best estimate." * (
            len(premises) < len(self.policy)
        )
        return f"These records do not {', or '.join(p.claim for p in premises)}. {meanwhile}"

    def saving(self) -> str:
        """What follows the headline: the benefit with its interval, after any best estimate."""
        said = [self.benefit()]
        if sure := self.certainty:
            if sure.unsettled:
                why, best = next(iter(sure.unsettled.values())), self.recommendation()
                said.insert(0, f"{why} The best estimate: {best[0].lower()}{best[1:]}")
            if sure.saving:
                signs = ["a loss of ", "a gain of " * (sure.saving.low < 0)]
                ends = (f"{signs[x >= 0]}{self.loss(abs(x))}" for x in sure.saving[1:])
                said.append(_interval("saving", *ends))
        return " ".join(filter(None, said))

    @property
    def doubts(self) -> list[str]:
        """Those of the `notes` that could overturn the answer, and so are shown before it."""
        return self.case.doubts

    @property
    def notes(self) -> tuple[str, ...]:
        """Every doubt about the inputs, and then every caveat."""
        return tuple(dict.fromkeys([*self.doubts, *self.best.notes]))

    @property
    def caveats(self) -> list[str]:
        """The `notes` that are not doubts."""
        return [note for note in self.notes if note not in self.doubts]

    def vary(self, name: str, words: str = "") -> Variation:
        """The usual variation: one keyword of the model, `scaled`."""

        def model(factor: float) -> Any:
            scaled = self.scaled(getattr(self.model, name), factor)
            return replace(cast(Any, self.model), **{name: scaled})

        return Variation(words or self.input(name).words, model)

    def scaled(self, given: Any, factor: float) -> Any:
        """A number or a distribution, so many times as large."""
        return factor * given if isinstance(given, float) else laws.stretched(given, factor)

    @quietly()
    def outcome_of(self, build: Callable[[], Model]) -> Outcome | None:
        """The `outcome` in the model that `build` gives, or None if that has no answer."""
        try:
            return self.outcome(build())
        except (InputError, AccuracyError):
            return None

    def cells(self, outcome: Outcome | None) -> list[str]:
        """An outcome for a table: its policy and its loss."""
        if outcome is None:
            return ["no answer", ""]
        return [outcome.policy, self.loss(outcome.loss) if outcome.loss else "none"]

    @cached_property
    def sensitivity(self) -> list[Sensitivity]:
        """Each variation's outcomes, with the input that can lose most first."""
        rows = [
            Sensitivity(words, *(self.outcome_of(partial(model, factor)) for factor in (0.5, 2)))
            for words, model in self.variations()
        ]
        # Rounded, so that losses that are equal keep their order on every machine.
        return sorted(rows, key=lambda row: -float(f"{row.worst:.6g}"))

    def sensitivity_table(self) -> tuple[list[str], list[list[str]], str]:
        """`sensitivity` in words: a header, the rows, and a sentence that explains them."""
        rows = [[words, *self.cells(a), *self.cells(b)] for words, a, b in self.sensitivity]
        explanation = (
            "Each input is halved and doubled in turn, and the one that matters most is first. "
            f"The loss is what keeping the policy would then cost you{self.loss_counted}."
        )
        return ["Input", "Best if halved", "Loss", "Best if doubled", "Loss"], rows, explanation

    @property
    def loss_counted(self) -> str:
        """`loss_meaning`, to end a sentence with."""
        return f", {meaning}" if (meaning := self.loss_meaning()) else ""

    # How sure it is.

    @cached_property
    def certainty(self) -> Certainty | None:
        """How far the luck of the records could move the recommendation, if it rests on any."""
        if not self.case.sources:
            return None
        return Certainty(self.case, self.model, self.policy, self.judge)

    def intervals(self) -> str:
        """Where the records put each decision variable, and what the other families say."""
        if not (sure := self.certainty) or not sure.spread:
            return sure.refusal if sure else ""
        said = [self._spread_of(sure.spread, name) for name in sure.spread.best]
        return " ".join([*said, self._under_rivals(sure.rivals)]).strip()

    def _spread_of(self, spread: Bootstrap, name: str) -> str:
        term = self.term(name)
        _, first, last = spread.interval(name)
        low, high = (self.setting(name, x, 2 if last > 1.1 * first else 3) for x in (first, last))
        low, high = (f"“{end}”" if end in (term.never, term.zero) else end for end in (low, high))
        said = _interval(term.words, low, high)
        if 0 < (share := spread.never(name)) < 1:
            said += f" In {percent(share)} of the trials the answer is “{term.never}”."
        return said

    def _under_rivals(self, rivals: list[Rival]) -> str:
        found = {x.title: one for x in rivals if (one := self.outcome_of(partial(copy, x.model)))}
        if not found:
            return ""
        title, (policy, loss) = max(found.items(), key=lambda item: item[1].loss)
        tried = f"Other families fit as well or better ({', '.join(found)})"
        if loss <= self.slack:
            return f"{tried}, and the policy stays nearly the best under each."
        return f"{tried}. By {title} the best is “{policy}”, and this loses {self.loss(loss)}."

    def expected_loss(self) -> str:
        """What acting on the estimate may cost, against the true best."""
        if not (spread := self.certainty and self.certainty.spread):
            return ""
        if spread.regrets.max() <= MEASURABLE * abs(getattr(self.best, "cost", 0)):
            return "Acting on the estimate would lose nothing measurable in any trial."
        mean, bound = (self.loss(float(x)) for x in (spread.regrets.mean(), spread.regret_bound))
        return (
            f"Acting on the estimate may be expected to lose {mean} against the true best, and "
            f"with {percent(LEVEL)} confidence loses at most {bound}."
        )

    def method(self) -> str:
        """How the intervals were found, and what they leave out."""
        if not (spread := self.certainty and self.certainty.spread):
            return ""
        text = (
            f"The case was solved again in {spread.regrets.size + spread.failed} trials, each with "
            "a distribution that the records could have come from. That measures the luck of the "
            "sample. It takes the kind of distribution, the costs and the model itself as right."
        )
        if spread.failed:
            text += f" It leaves out {spread.failed} with no answer (the first: {spread.reason})."
        return text

    # What it rests on.

    def input(self, name: str) -> Input:
        return self.INPUTS.get(name, Input(name.replace("_", " ").capitalize()))

    def inputs(self) -> list[tuple[str, str, str]]:
        """The name, the words and the value of each parameter that bears on the answer."""
        silent = {"seed", *label_names(type(self.model))}
        return [
            (name, self.input(name).words, self._value(name, given))
            for name, given in self.case.parameters.items()
            if given is not None and name not in silent
        ]

    def _value(self, name: str, given: object) -> str:
        kind = self.input(name).kind
        if typed := self.case.with_units.get(name):
            return "; ".join(map(str, typed)) if isinstance(typed, list) else typed
        if isinstance(given, list):
            first = "".join(f"{self._number('plain', x)}; " for x in given[:-1])
            return first + self._number(kind, given[-1]) if given else ""
        if isinstance(given, int | float):
            return self._number(kind, given)
        text = _described(given) if laws.is_scipy(given) else getattr(given, "__name__", str(given))
        if name in self.case.sources and laws.is_scipy(law := getattr(self.model, name)):
            text += f", fitted with a mean of {written(float(law.mean()), 3)}"
        return f"{text}, in {self.units.many}" if kind == "time" and self.units.time_unit else text

    def _number(self, kind: Kind, x: object) -> str:
        if not isinstance(x, int | float):
            return str(x)
        return written(x, None) if kind == "plain" else getattr(self.units, kind)(x, None)

    def summary(self) -> list[str]:
        """The account in a few lines, for a terminal."""
        lines = [
            *(f"Doubt: {doubt}" for doubt in self.doubts),
            *self.case.readings(),
            f"{self.action()} {self.saving()}".strip(),
            self.near_optimal(),
            self.intervals(),
        ]
        return [*filter(None, lines), *(f"Note: {note}" for note in self.caveats)]


AnyAccount = Account[Any, Any]
"""The account of any model."""


def _interval(what: str, low: str, high: str) -> str:
    """A sentence, in which a unit that the two ends share is said once."""
    first = low.removesuffix(f" {high.partition(' ')[2]}")
    span = f"runs from {first} to {high}" if low != high else f"holds only {low}"
    return f"The {percent(LEVEL)} interval for the {what} {span}."


def _described(law: Any) -> str:
    listed = ", ".join(f"{name}={x:g}" for name, x in laws.parameters(law).items())
    return f"{law.dist.name}({listed})"
