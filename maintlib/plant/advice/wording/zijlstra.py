"""The best limits, and the words for them."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from maintlib.core.checks import Values
from maintlib.core.formatting import Units, percent, written
from maintlib.core.results import MEASURABLE
from maintlib.models.zijlstra import Limits
from maintlib.plant.advice.wording import Wording
from maintlib.plant.advice.wording.kept_limits import LimitPair, rival_cost, worth_keeping
from maintlib.plant.advice.wording.limit_caveats import caveats, just_ahead
from maintlib.probability.discrete import Discrete
from maintlib.solvers.repair_limit import fleet
from maintlib.solvers.repair_limit.best_limits import policy_kind


class LimitsWording(Wording[Limits]):
    @property
    def _exact(self) -> LimitPair:
        return LimitPair(self.best.age_limit, self.best.repair_limit)

    @cached_property
    def recommended(self) -> LimitPair:
        """The limits to keep: the best ones, without any that is not worth keeping."""
        return worth_keeping(self.best._model, self._exact, self.best.cost, self.upkeep)

    @cached_property
    def upkeep(self) -> Values:
        """What stops, failures and repairs cost under the best limits, without the first unit.

        A gain is judged against this, since large earnings would make any gain look small.
        """
        model, cost = self.best._model, self.best.cost
        if callable(model.operating_cost_rate) or np.any(model.operating_cost_rate):
            free_to_run = replace(model, operating_cost_rate=0)
            cost = rival_cost(free_to_run, *self._exact)
        return np.abs(cost - np.where(model.discount_rate, model.replacement_cost, 0))

    def action(self, units: Units) -> str:
        if np.ndim(self.best.cost):
            kinds, counts = np.unique(policy_kind(*self.recommended), return_counts=True)
            listed = "; ".join(f"{kind}, {n:,}" for kind, n in zip(kinds, counts, strict=True))
            assets = f"{counts.sum():,} asset{'s' * bool(counts.sum() != 1)}"
            return f"The best policies for {assets}, by kind: {listed or 'none'}."
        T, S = map(float, self.recommended)
        repair = self.best._model.repair_time
        if T == 0 and (repair is None or S == 0 or repair.sf(0.0) == 0):
            return "Renewal is free and takes no time, so renew as often as you can."
        sentences = self._stop(T, units), self._mend(T, S, units), self._due(T, units)
        return " ".join(filter(None, sentences))

    def _stop(self, T: float, units: Units) -> str:
        repairs = self.best._model.repair_time is not None
        if T == 0:
            return "Never run the unit: keep it in repair."
        if math.isinf(T):
            return f"Run to failure, and never {'stop' if repairs else 'replace'} a working unit."
        age = f"at age {self.time('age_limit', T, units)}"
        if just_ahead(self.best._model.lifetime, T):  # Any four digits might come after it.
            age = f"at age {self.time('age_limit', T, units, None)}"
            age += f", just ahead of a failure at {written(T, None)}"
        return f"Stop the unit {age}." if repairs else f"Replace {age}."

    def _mend(self, T: float, S: float, units: Units) -> str:
        repair = self.best._model.repair_time
        if repair is None:
            return ""
        if math.isinf(S):
            return "Finish every repair, however long it takes."
        # After "never stop a working unit", a bare "replace it" would seem to mean that unit.
        it = "a failed one" if math.isinf(T) else "it"
        if S > 0:
            limit = self.time("repair_limit", S, units, None if isinstance(repair, Discrete) else 4)
            return f"Repair {it}, but replace it if the repair takes longer than {limit}."
        if repair.cdf(0.0) > 0:
            return f"Replace {it} unless the repair is instant."
        if self.best.repair_limit > 0:
            return f"Do not repair {it}: replace it at once."
        return f"Replace {it} at once, and never start a repair."

    def _due(self, T: float, units: Units) -> str:
        if self.best.due_in is None or np.ndim(self.best.due_in) or T == 0:
            return ""
        if math.isinf(T):
            return "The unit in service runs on until it fails."
        if self.best.due_in == 0:
            return "The unit in service is due now."
        return (
            f"The unit in service is due in {self.time('due_in', float(self.best.due_in), units)}."
        )

    @cached_property
    def least(self) -> float:
        """The cost of the recommended limits, for one asset."""
        if self.recommended == self._exact:
            return float(self.best.cost)
        return float(rival_cost(self.best._model, *self.recommended))

    @property
    def obvious(self) -> LimitPair:
        """The obvious alternative. It is the recommendation itself only if nothing is repaired."""
        is_simplest = self.recommended == (math.inf, 0) and self.best._model.repair_time is not None
        return LimitPair(math.inf, math.inf if is_simplest else 0)

    @property
    def is_cut_short(self) -> bool:
        """Whether the records end too soon to say what running to failure costs."""
        unreached = getattr(self.best._model.lifetime, "unreached", 0)
        return bool(unreached) and math.isfinite(self.recommended.age_limit)

    def saving(self, units: Units) -> str:
        if np.ndim(self.best.cost):
            return "age_limit, repair_limit, cost and kind hold each asset's answer."
        model, cost = self.best._model, self.least
        verb = "earns a profit of" if cost < 0 else "costs"
        basis = " in present value" if model.discount_rate else ""
        subject = "That"
        if self.best.due_in is not None:  # The last sentence was about the unit in service.
            subject = "From a new unit on, the policy" if model.discount_rate else "The policy"
        costs = f"{subject} {verb} {self.amount(abs(cost), units, 3, defined=True)}{basis}"
        if self.obvious == self._exact:
            return f"{costs}, and no age limit costs less."
        if self.obvious == self.recommended:
            return f"{costs}, and even the best age limit saves nothing measurable."

        other = "running to failure" + " and replacing" * (model.repair_time is not None)
        other = "finishing every repair" if self.obvious.repair_limit else other
        obvious = float(rival_cost(model, *self.obvious))
        if math.isnan(obvious):
            return f"{costs}. The expected cost of {other} cannot be computed."
        if math.isinf(obvious):
            return f"{costs}, whereas the expected cost of {other} is infinite."
        if self.is_cut_short:
            return f"{costs}. The records end too soon to say what that saves over {other}."
        if obvious - cost <= MEASURABLE * abs(obvious):
            return f"{costs}, which saves nothing measurable over {other}."
        saved = self.amount(obvious - cost, units, 2)
        if cost < 0:
            return f"{costs}, which is {saved} better than {other}."
        return f"{costs}, {percent(1 - cost / obvious)} less than {other}. It saves {saved}."

    def amount(self, x: float, units: Units, digits: int = 4, defined: bool = False) -> str:
        """A sum of money that is measured as `cost` is: over a span of time, or in total."""
        if np.any(self.best._model.discount_rate):
            return units.money(x, digits)
        return units.span(float(np.max(self.upkeep))).money(x, digits, defined)

    def notes_by_asset(self) -> dict[int, tuple[str, ...]]:
        """The notes that each asset would have alone, by its flat index, for those with any."""
        found: dict[int, tuple[str, ...]] = {}
        for note, assets in self._caveats.items():
            for index in np.flatnonzero(assets).tolist():
                found[index] = (*found.get(index, ()), note)
        return found

    @cached_property
    def _caveats(self) -> dict[str, NDArray[np.bool_]]:
        """Each caveat that is due, and the assets of which it is true."""
        each = dict(caveats(self.best._model, self._exact, self.recommended))
        if self.best.forecast is not None:
            for note, assets in self.best.forecast.caveats.items():
                each[note] = np.logical_or(each.get(note, False), assets)
        shape = np.shape(self.best.cost)
        return {note: np.broadcast_to(x, shape) for note, x in each.items() if np.any(x)}

    def notes(self) -> tuple[str, ...]:
        """A fleet's notes say how many assets each is about."""
        if not np.ndim(self.best.cost):
            return tuple(self._caveats)
        return tuple(_for_fleet(note, assets) for note, assets in self._caveats.items())


def _for_fleet(note: str, assets: NDArray[np.bool_]) -> str:
    first = fleet.label(fleet.index_of(int(assets.argmax()), assets.shape))
    return f"In {assets.sum():,} of the assets, first {first}, {note[0].lower()}{note[1:]}"


WORDING = {Limits: LimitsWording}
