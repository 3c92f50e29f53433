"""The best limits, and the words for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from maintlib.models.zijlstra.fleet import label
from maintlib.probability.discrete import Discrete, tail_notes
from maintlib.results import DETAIL, Result, rounded

_KINDS = np.array(
    [
        ["replace without pause", "always in repair", "always in repair"],
        ["age replacement", "age limit and repair limit", "age limit, finish every repair"],
        ["run to failure", "repair limit only", "run to failure, finish every repair"],
    ]
)
_MEASURABLE = 1e-8  # the accuracy that the library promises


@dataclass(frozen=True, kw_only=True)
class Limits(Result):
    """The best `age_limit` (T) and `repair_limit` (S), and their `cost`. A fleet has arrays.

    An infinite age limit means never stop a working unit. A repair limit of 0 means never start a
    repair, and an infinite one means never give up on it.
    """

    age_limit: Any
    repair_limit: Any
    cost: Any
    _model: Any = field(metadata=DETAIL, repr=False, compare=False)

    @property
    def kind(self) -> Any:
        """The kind of policy that won, in words, such as "age replacement" or "run to failure"."""
        T, S = (1 * (x > 0) + np.isinf(x) for x in (self.age_limit, self.repair_limit))
        return _KINDS[T, S] if np.ndim(T) else str(_KINDS[T, S])

    def advice(self) -> str:
        if np.ndim(self.cost):
            kinds, counts = np.unique(self.kind, return_counts=True)
            listed = "; ".join(f"{kind}, {n:,}" for kind, n in zip(kinds, counts, strict=True))
            assets = f"{self.cost.size:,} asset{'s' * (self.cost.size != 1)}"
            return (
                f"The best policies for {assets}, by kind: {listed or 'none'}. "
                "age_limit, repair_limit, cost and kind hold each asset's answer."
            )
        return f"{self._action()} {self._gain()}"

    def _action(self) -> str:
        T, S, life = self.age_limit, self.repair_limit, self._model.lifetime
        repair = self._model.repair_time
        age = f"at age {rounded(T)}"
        if _just_ahead(life, T):
            age += ", just ahead of a failure at that age"
        if T == 0 and (S == 0 or repair.sf(0.0) == 0):
            return "Renewal is free and takes no time, so renew as often as you can."
        if repair is None and math.isinf(T):
            return "Run to failure, and never replace a working unit."
        if repair is None:
            return f"Replace {age}."
        stop = f"Stop the unit {age}." if T else "Never run the unit: keep it in repair."
        stop = "Run to failure, and never stop a working unit." if math.isinf(T) else stop
        if math.isinf(S):
            return f"{stop} Finish every repair, however long it takes."
        if S > 0:
            return f"{stop} Repair it, but replace it if the repair takes longer than {rounded(S)}."
        if repair.cdf(0.0) > 0:
            return f"{stop} Replace it unless the repair is instant."
        return f"{stop} Replace it at once, and never start a repair."

    def _gain(self) -> str:
        model = self._model
        costs = f"That costs {rounded(self.cost)} {model.regret_unit}"
        S, other = 0.0, "running to failure" + " and replacing" * (model.repair_time is not None)
        if (self.age_limit, self.repair_limit) == (math.inf, 0):
            if model.repair_time is None:
                return f"{costs}, and no age limit costs less."
            S, other = math.inf, "finishing every repair"
        obvious = float(model._cost(math.inf, S))
        saving = obvious - self.cost
        if math.isinf(obvious):
            return f"{costs}, whereas the expected cost of {other} is infinite."
        if getattr(model.lifetime, "unreached", 0) and self.age_limit < math.inf:
            return f"{costs}. The records end too soon to say what that saves over {other}."
        if saving <= _MEASURABLE * abs(obvious):
            return f"{costs}, which saves nothing measurable over {other}."
        if self.cost < 0 or obvious <= 0:
            return f"{costs} (a negative cost is a profit), {rounded(saving)} less than {other}."
        share = saving / obvious
        percent = f"{share:.1%}" if share >= 1e-3 else f"only {100 * share:.2g}%"
        percent = "over 99.9%" if share > 0.999 and self.cost else percent
        return f"{costs}, {percent} less than {other}."


def _just_ahead(life: Any, T: Any) -> bool:
    """Whether an age limit falls on an age at which units are known to fail."""
    if not isinstance(life, Discrete):
        return False
    return bool(np.isin(T, life.atoms[:-1] if life.unreached else life.atoms).any())


def unseen_tails(model: Any, T: Any, S: Any) -> tuple[str, ...]:
    """The caveats for limits that reach the end of censored records."""
    notes: tuple[str, ...] = ()
    for name, limit in ("lifetime", T), ("repair_time", S):
        if isinstance(law := getattr(model, name), Discrete):
            notes += tail_notes(name, law, np.max(limit, initial=0))
    return notes


def caveats(model: Any, T: Any, S: Any, idle: Callable[[Any, Any], Any]) -> tuple[str, ...]:
    """What a reader should know before acting on the best limits."""
    notes, life = list(unseen_tails(model, T, S)), model.lifetime
    if isinstance(life, Discrete) and life.unreached and np.all(life.atoms[-1] > T):
        notes.append(
            f"The records of lifetime stop at {rounded(life.atoms[-1])}, with "
            f"{life.unreached:.1%} of the probability still to come. This policy's cost does not "
            "depend on that tail, but running to failure was judged as if it all fell at that "
            "time, and may be cheaper than it seems."
        )
    if _just_ahead(life, T) and life.atoms.size > 1:
        notes.append(
            "The age limit sits just ahead of a recorded time, which flatters its cost. A new "
            "unit need not last that long, so compare with a fitted family."
        )
    if model.repair_time is None:
        return tuple(notes)
    if np.any(stuck := idle(T, S)):
        who = "The unit"
        if np.ndim(stuck):
            who = (
                f"In {stuck.sum():,} of the assets, first {label(np.argwhere(stuck)[0])}, the unit"
            )
        how_long = "always" if np.any(T == 0) else "mostly"
        notes.append(
            f"{who} is {how_long} in repair, because the model finds that cheaper than running "
            "it. repair_cost_rate probably omits the cost of downtime."
        )
    if np.any(model.failure_cost < model.replacement_cost):
        notes.append(
            "failure_cost is below replacement_cost, so a failure that is repaired earns the "
            "difference. failure_cost should include the price of a new unit."
        )
    return tuple(notes)
