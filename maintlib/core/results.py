"""What models return, and how its numbers are written: recommendations, units and estimates."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

DETAIL = {"detail": True}
"""Metadata for a result's field that supports the advice but stays out of result files."""
OPTIONAL = {"optional": True}
"""Metadata for a field that is None unless it was asked for, and only then is in result files."""
MEASURABLE = 1e-8
"""The relative accuracy that the library promises. A smaller saving or loss is none."""
TIME_UNITS = {"second", "minute", "hour", "shift", "day", "week", "month", "year", "cycle", "mile"}
"""The units that we know how to put in the singular and the plural."""


def rounded(x: float, digits: int = 4) -> str:
    """A number for a sentence: 493.0, 0.003462, 26,297, 4.930e-07 or ∞."""
    if math.isinf(x):
        return "∞" if x > 0 else "-∞"
    if 10 ** (digits - 1) - 0.5 <= abs(x) < 1e10:
        return f"{x:,.0f}"
    return f"{x:#.{digits}g}" if x else "0"


def written(x: float, digits: int | None = 4) -> str:
    """`rounded`, but coarse below four digits (26,300), and as typed (8, not 8.000) for None."""
    if digits is None:
        return f"{x:,.10g}" if math.isfinite(x) else rounded(x)
    return rounded(float(f"{x:.{digits}g}") if digits < 4 else x, digits)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, with its columns of numbers set to the right."""
    cells = [[str(x) for x in row] for row in rows]
    numeric = re.compile(r"[-+−*\d.,e%∞± ]*")
    rule = [
        "--:" if all(numeric.fullmatch(row[i]) for row in cells) else ":--"
        for i in range(len(header))
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *cells))


@dataclass(frozen=True)
class Units:
    """A user's words for time, for money and for the systems of a case. They change no number.

    Every method gives plain text, which whoever displays it must escape. `digits=None` writes an
    input as it was typed.
    """

    time_unit: str | None = None
    currency: str | None = None
    names: Sequence[str] | None = None

    @property
    def one(self) -> str:
        """One unit of time, as it follows "per": hour, km or unit time."""
        unit = self.time_unit or "unit time"
        return unit.removesuffix("s") if unit.removesuffix("s").lower() in TIME_UNITS else unit

    @property
    def many(self) -> str:
        """The unit of time, as it follows a number: hours, km or nothing."""
        return f"{self.one}s" if self.one.lower() in TIME_UNITS else self.time_unit or ""

    def time(self, x: float, digits: int | None = 4) -> str:
        """As in "490.0 hours"."""
        number = written(x, digits)
        if not self.time_unit:
            return number
        return f"{number} {self.one if number == '1' else self.many}"

    def money(self, x: float, digits: int | None = 4) -> str:
        """As in "1,200 EUR"."""
        return f"{written(x, digits)} {self.currency}" if self.currency else written(x, digits)

    def money_rate(self, x: float, digits: int | None = 4) -> str:
        """As in "4.150 EUR per hour"."""
        return f"{self.money(x, digits)} per {self.one}"

    def rate(self, x: float, digits: int | None = 4) -> str:
        """As in "0.002000 per hour"."""
        return f"{written(x, digits)} per {self.one}"

    def time_axis(self, label: str) -> str:
        """As in "age limit (hours)"."""
        return f"{label} ({self.many})" if self.time_unit else label

    def money_axis(self, label: str, per: str = "") -> str:
        """As in "cost (EUR per hour)", where `per` is `units.one` or a word such as "day"."""
        per = f" per {per}" if per else ""
        return f"{label} ({self.currency}{per})" if self.currency else f"{label}{per}"


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of `optimize()`. It prints as a recommendation, followed by any caveats.

    A subclass gives `action` and `saving`, or else `advice` alone.
    """

    notes: tuple[str, ...] = field(default=(), metadata=DETAIL)

    def action(self, units: Units) -> str:
        """What to do, in a sentence."""
        if type(self).advice is Result.advice:
            raise NotImplementedError
        return self.advice()

    def saving(self, units: Units) -> str:
        """What that costs, and what it saves beside the obvious alternative."""
        return ""

    def advice(self) -> str:
        """The recommendation in plain words, beside the obvious alternative."""
        return f"{self.action(Units())} {self.saving(Units())}".strip()

    @classmethod
    def names(cls) -> list[str]:
        """The fields that results.json and results.csv always hold."""
        return [f.name for f in fields(cls) if f.metadata not in (DETAIL, OPTIONAL)]

    def reported(self) -> dict[str, Any]:
        """The fields of `names` with their values, and the optional ones that were asked for."""
        optional = [f.name for f in fields(self) if f.metadata == OPTIONAL]
        asked = [name for name in optional if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in (*self.names(), *asked)}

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

    @property
    def varied(self) -> bool:
        """Whether the outcomes differed by more than rounding, which differs between machines."""
        return self.standard_error > 1e-12 * abs(self.mean)

    def __str__(self) -> str:
        error = self.standard_error if self.varied else 0.0
        return f"{rounded(self.mean)} ± {rounded(error, 2)}"
