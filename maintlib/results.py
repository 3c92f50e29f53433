"""What models return: recommendations, and the estimates that simulations give."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

DETAIL = {"detail": True}
"""Metadata for a result's field that supports the advice but stays out of result files."""


def rounded(x: float, digits: int = 4) -> str:
    """A number for a sentence: 493.0, 0.003462, 26,297, 4.930e-07 or ∞."""
    if math.isinf(x):
        return "∞" if x > 0 else "-∞"
    if 10 ** (digits - 1) - 0.5 <= abs(x) < 1e10:
        return f"{x:,.0f}"
    return f"{x:#.{digits}g}" if x else "0"


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of `optimize()`. It prints as a recommendation, followed by any caveats."""

    notes: tuple[str, ...] = field(default=(), metadata=DETAIL)

    def advice(self) -> str:
        """The recommendation in plain words, beside the obvious alternative."""
        raise NotImplementedError

    @classmethod
    def names(cls) -> list[str]:
        """The fields that results.json and results.csv hold."""
        return [f.name for f in fields(cls) if not f.metadata.get("detail")]

    def __str__(self) -> str:
        return "\n".join([self.advice(), *(f"Note: {note}" for note in self.notes)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class Estimate(NamedTuple):
    """A simulation's mean, and its standard error."""

    mean: float
    standard_error: float

    @classmethod
    def of(cls, outcomes: ArrayLike) -> Self:
        """The mean of independent outcomes."""
        x = np.asarray(outcomes, dtype=float)
        return cls(float(x.mean()), float(x.std(ddof=1) / math.sqrt(x.size)))

    @classmethod
    def of_ratio(cls, tops: ArrayLike, bottoms: ArrayLike) -> Self:
        """E[top] / E[bottom] from paired outcomes, with its error by the delta method."""
        top, bottom = np.asarray(tops, dtype=float), np.asarray(bottoms, dtype=float)
        ratio = float(top.mean() / bottom.mean())
        return cls(ratio, cls.of((top - ratio * bottom) / bottom.mean()).standard_error)

    def __str__(self) -> str:
        # An error this far below the mean is rounding noise, which differs between machines.
        error = self.standard_error if self.standard_error > 1e-12 * abs(self.mean) else 0.0
        return f"{rounded(self.mean)} ± {rounded(error, 2)}"
