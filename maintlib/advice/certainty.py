"""How sure a recommendation is, when it rests on records: the bootstrap, put into words."""

import warnings
from typing import TYPE_CHECKING, Any

from maintlib.errors import AccuracyError, UnobservedTailWarning
from maintlib.estimation.bootstrap import Bootstrap, bootstrap
from maintlib.results import MEASURABLE

if TYPE_CHECKING:
    from maintlib.advice.base import Account


class Certainty:
    """The resamples of a case's records. `spread` is None if they gave no interval."""

    def __init__(self, account: "Account[Any, Any]") -> None:
        self._account, case = account, account.case
        self.spread: Bootstrap | None = None
        self._refusal = ""
        sources = {k: (origin.family, records) for k, (origin, records) in case.sources.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnobservedTailWarning)
            try:
                self.spread = bootstrap(case.model, sources, options=case.options, seed=case.seed)
            except AccuracyError as error:
                self._refusal = str(error)

    def intervals(self) -> str:
        """A sentence or two for each decision variable."""
        if not self.spread:
            return self._refusal
        return " ".join(self._interval(self.spread, name) for name in self.spread.best)

    def _interval(self, spread: Bootstrap, name: str) -> str:
        term = self._account.term(name)
        estimate, low, high = (self._account.setting(name, x) for x in spread.interval(name))
        if {self._account.setting(name, x) for x in spread.policies[name]} == {estimate}:
            return f"Every resample of the records agrees on the {term.words}: {estimate}."
        span = f"runs from {low} to {high}" if low != high else f"holds only {low}"
        sentence = (
            f"Given the records, the {spread.level:.0%} interval for the {term.words} {span}."
        )
        if share := spread.never(name):
            sentence += f" Of the resamples, {share:.1%} say {term.never}."
        return sentence

    def loss(self) -> str:
        """What acting on the estimate may cost."""
        if not (spread := self.spread):
            return ""
        account = self._account
        if spread.regrets.max() <= MEASURABLE * abs(getattr(account.best, "cost", 0)):
            return "Acting on the estimate would lose nothing measurable in any resample."
        mean, bound = (account.loss(float(x)) for x in (spread.regrets.mean(), spread.regret_bound))
        return (
            f"If a resample were the truth, acting on the estimate would lose {mean} on average, "
            f"and with {spread.level:.0%} confidence at most {bound}."
        )

    def method(self) -> str:
        """What was done, and what it leaves out."""
        if not (spread := self.spread):
            return ""
        text = (
            f"The records were resampled {spread.regrets.size + spread.failed} times, and the case "
            "solved again for each. That measures the luck of the sample. It takes the family of "
            "the distribution, the costs and the model itself as right."
        )
        if spread.failed:
            text += (
                f" Of the resamples, {spread.failed} gave no answer and are left out (the first "
                f"because {spread.reason})."
            )
        return text
