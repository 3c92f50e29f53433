"""The recommendation for a deadline, and how its chances are put into words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from maintlib.core.errors import InputError
from maintlib.core.results import DETAIL, OPTIONAL, Result, Units, rounded, written

NEARLY_SURE = 0.9
"""From here on, a probability is told by its complement."""
MOST_LISTED = 60
"""A sentence names no more systems than this."""


def frequency(chance: float, digits: int = 2, like: float | None = None) -> str:
    """A chance as in "44%" or "3.1 in 100,000", on the scale that suits the chance `like`."""
    scale = chance if like is None else like
    if scale < 1e-12:
        return rounded(chance, digits)
    trials = max(100, 10 ** math.ceil(-math.log10(scale)))
    count = "under 0.001" if 0 < chance * trials < 0.001 else written(chance * trials, digits)
    return f"{count}%" if trials == 100 else f"{count} in {trials:,}"


def difference(change: float, like: float) -> str:
    """A change in a chance. In per cent it could be taken for a share of that chance."""
    return frequency(change, like=like).replace("%", " percentage points")


def check_names(names: Sequence[str] | None, systems: int) -> None:
    """Refuse `names` that do not tell the systems apart."""
    if names is None:
        return
    if len(names) != systems:
        raise InputError(
            f"names has length {len(names)}, and repair_rates has length {systems}. Give one name "
            "for each system, and put quotes around a name that holds a comma."
        )
    if "" in names:
        raise InputError(f"names, system {names.index('')}, is blank. Give every system a name.")


def labels(units: Units, systems: int) -> list[str]:
    """Each system's name, or else its index. A name that is shared carries the index too."""
    check_names(units.names, systems)
    if units.names is None:
        return [str(i) for i in range(systems)]
    names = list(units.names)
    return [name if names.count(name) == 1 else f"{name} [{i}]" for i, name in enumerate(names)]


def listed(order: Sequence[int], units: Units, most: int = MOST_LISTED) -> str:
    """The `most` first systems of `order`, by their labels."""
    names = labels(units, len(order))
    words = [names[i] for i in order[:most]]
    if len(order) > most:
        words.append("...")
    return ("; " if any("," in word for word in words) else ", ").join(words)


@dataclass(frozen=True, kw_only=True)
class TimeConstrainedResult(Result):
    """The best `order` (indices from 0) and `head_start` (t̂), and their `probability` of success.

    - `risk` is 1 − `probability`, with all its digits however small it is.
    - `proven` says that no order does better, to a relative 1e-10 of the probability and 1e-8 of
      the risk. Otherwise `loss_bound` is the most by which any plan's probability can be higher.
    - `order_matters` is false if all orders are alike by the model's form.
    - `obvious` is the probability of repairing in the order listed, with the `mean_work` of the
      repairs as the head start.
    """

    order: tuple[int, ...]
    head_start: float
    probability: float
    proven: bool
    loss_bound: float | None = field(default=None, metadata=OPTIONAL)
    risk: float = field(metadata=DETAIL)
    order_matters: bool = field(metadata=DETAIL)
    mean_work: float = field(metadata=DETAIL)
    obvious: float = field(metadata=DETAIL)

    def action(self, units: Units) -> str:
        start = "Start as early as you can, since nothing fails"
        if self.head_start < math.inf:
            start = f"Start {units.time(self.head_start)} before the deadline"
        if len(self.order) == 1:
            return f"{start}."
        if not self.order_matters:
            return f"{start}, and repair in any order."
        standing = "proved best" if self.proven else "the best found"
        if units.names is None:
            standing = f"counting from 0; {standing}"
        return f"{start}, and repair in the order {listed(self.order, units)} ({standing})."

    def saving(self, units: Units) -> str:
        k = len(self.order)
        alternative = f"if you allow only the work's average length of {units.time(self.mean_work)}"
        if self.order_matters:
            alternative += " and keep to the order listed"
        if self.probability >= NEARLY_SURE:
            who = "the system" if k == 1 else "some system"
            # The work often overruns its average, so `obvious` is far from 1.
            return (
                f"The risk that {who} is down at the deadline is then {frequency(self.risk, 3)}, "
                f"against {frequency(1 - self.obvious, 3)} {alternative}."
            )
        who = {1: "The system is", 2: "Both systems are"}.get(k, f"All {k} systems are")
        if not self.probability:
            return f"Even then, the chance that {who.lower()} working at the deadline is nil."
        words = (
            f"{who} then working at the deadline with probability {rounded(self.probability)}, "
            f"against {rounded(self.obvious)} {alternative}."
        )
        gain = self.probability - self.obvious
        if gain < 1e-4:
            return words
        return f"{words} That lowers the risk of failure by {difference(gain, like=gain)}."
