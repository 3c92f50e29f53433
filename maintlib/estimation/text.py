"""Distributions written as text, which is how a notebook parameter names one."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from maintlib.core.checks import number
from maintlib.core.errors import InputError, shown, suggestion
from maintlib.core.results import Result, rounded
from maintlib.core.values import call
from maintlib.data.roles import ROLES
from maintlib.probability import laws
from maintlib.probability.discrete import Constant, Empirical
from maintlib.probability.laws import Distribution, freeze

if TYPE_CHECKING:
    from maintlib.data.records import Records

_EXAMPLE = "weibull(shape=2.5, scale=10)"
# The sets of arguments that each family accepts.
_FORMS = {
    "exponential": ["mean", "rate", "data"],
    "weibull": ["shape scale", "data", "shape scale location"],
    "gamma": ["shape scale", "data"],
    "lognormal": ["median sigma", "data"],
    "loglogistic": ["shape scale", "data"],
    "gompertz": ["shape scale", "data"],
    "uniform": ["high", "low high"],
    "constant": ["value"],
    "hypoexponential": ["rates"],
    "empirical": ["times", "data"],
}
SHAPE_AND_SCALE = {
    "weibull": "weibull_min",
    "gamma": "gamma",
    "loglogistic": "fisk",
    "gompertz": "gompertz",
}
"""scipy's names for the families that text gives by a shape and a scale."""
ScipyForm = tuple[str, tuple[float, ...], float, float]
"""A family's name in scipy, its shapes, its `loc` and its `scale`."""
_ACCEPTED = {(family, frozenset(form.split())) for family in _FORMS for form in _FORMS[family]}
_UNNAMED = {"constant": "value", "hypoexponential": "rates", "empirical": "times"}
# The fields of a result that say how far into each distribution its policy reaches.
_LIMITS = {"lifetime": ("age_limit", "oldest_age"), "repair_time": ("repair_limit",)}


@dataclass(frozen=True)
class Source:
    """The records that text with `data=` points to, and the family to estimate from them.

    `roles` holds the other keywords of `read_times`, as pairs of a name and a value.
    """

    family: str
    data: str
    column: str | int | None = None
    roles: tuple[tuple[str, Hashable], ...] = ()

    def read(self) -> "Records":
        """The records, with a warning of each doubt. A file is read again only if it changed."""
        from maintlib.estimation import cache

        return cache.read(self.data, self.column, self.roles)

    def estimate(self, records: "Records") -> Distribution:
        from maintlib.estimation import cache

        return cache.estimate(self.family, records)

    def caveats(self, name: str, records: "Records", best: Result) -> list[str]:
        """Notes on the fit of the parameter `name`: if `records` rule it out, or `best` follows it
        beyond them. A model sees a fit only as a distribution, so it cannot say these itself.
        """
        from maintlib.estimation import cache

        if self.family == "empirical":
            return []
        notes = []
        if cache.rules_out(self.family, records):
            notes.append(
                f"The records of {name} do not follow the {self.family} that was fitted to them, "
                "and this answer rests on it. The command maintlib fit compares the families."
            )
        limit = max((getattr(best, field, 0) for field in _LIMITS.get(name, ())), default=0)
        first, last = records.entry.min(), records.times.max()
        is_complete = math.isinf(limit) and records.observed[records.times == last].all()
        if limit > last and not is_complete:
            notes.append(
                "This answer depends on a tail that the data never reached. The records of "
                f"{name} stop at {rounded(last)}, and beyond that it rests on the fitted family "
                "alone."
            )
        if 0 < limit < first:
            notes.append(
                f"The records of {name} watch no unit younger than {rounded(first)}, so this "
                "answer rests on the fitted family alone."
            )
        return notes


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    family, given = call(text, _EXAMPLE)
    if family not in _FORMS:
        raise InputError(f"there is no distribution {family!r}. {suggestion(family, _FORMS)}")
    if "" in given and family in _UNNAMED and _UNNAMED[family] not in given:
        given[_UNNAMED[family]] = given.pop("")
    names = frozenset(given.keys() - ROLES if "data" in given else given)
    if (family, names) in _ACCEPTED:
        return family, given
    taken = {name for form in _FORMS[family] for name in form.split()}
    if "data" in names & taken and (unknown := sorted(names - taken - {""})):
        raise InputError(f"{unknown[0]} is no keyword for records. {suggestion(unknown[0], ROLES)}")
    forms = [", ".join(f"{name}=..." for name in form.split()) for form in _FORMS[family]]
    accepted = " or ".join(f"{family}({form})" for form in forms)
    raise InputError(f"{shown(text)} has the wrong arguments. Write {accepted}.")


def source(text: object) -> Source | None:
    """Where `text` takes its records from, if it is distribution text with `data=`."""
    if not isinstance(text, str) or "data" not in text.lower():
        return None
    family, given = _parse(text)
    if "data" not in given:
        return None
    data, column = given.pop("data"), given.pop("column", None)
    if not (isinstance(data, str | int) and isinstance(column, str | int | None)):
        raise InputError(
            f'{shown(text)} must name one file and at most one column, as in data="lives.csv", '
            'column="hours".'
        )
    roles = {name: tuple(x) if isinstance(x, list) else x for name, x in given.items()}
    return Source(family, str(data), column, tuple(sorted(roles.items())))


def _scipy_form(family: str, given: dict[str, Any]) -> ScipyForm:
    start = "low" if family == "uniform" else "location"
    loc = number(start, given.pop(start, 0))
    x = {name: number(name, given[name], "positive") for name in given}
    if family == "exponential":
        return "expon", (), loc, x["mean"] if "mean" in x else number("1 / rate", 1 / x["rate"])
    if family == "lognormal":
        return "lognorm", (x["sigma"],), loc, x["median"]
    if family == "uniform":
        return "uniform", (), loc, number("high - low", x["high"] - loc, "positive")
    return SHAPE_AND_SCALE[family], (x["shape"],), loc, x["scale"]


def scipy_form(text: str) -> ScipyForm | None:
    """What `distribution` would freeze, or None if `text` has `data=` or is not one of scipy's."""
    family, given = _parse(text)
    return None if "data" in given or family in _UNNAMED else _scipy_form(family, given)


def distribution(text: str) -> Distribution:
    """The distribution that `text` names. The text is parsed, never evaluated.

    The forms are `exponential(mean=5)`, `exponential(rate=0.2)`, `weibull(shape=2.5, scale=10)`,
    `gamma(shape=2, scale=3)`, `lognormal(median=2, sigma=1.1)`, `loglogistic(shape=3, scale=10)`,
    `gompertz(shape=0.02, scale=10)`, `uniform(high=5)`, `uniform(low=1, high=5)`, `constant(0.3)`,
    `hypoexponential(rates=[1, 2])` and `empirical(times=[1, 2, 4])`. The log-logistic and the
    Gompertz are scipy's `fisk` and `gompertz`. A Weibull may add `location=`, the age before which
    nothing fails.

    The first six families and `empirical` also take `data="file.csv"`, and are then estimated from
    that file or bundled data set. Any keyword of `read_times` may follow, as in
    `weibull(data="orders.csv", status="Order Type", failure="CM")`.
    """
    if not isinstance(text, str):
        raise InputError(f"{shown(text)} is not text. Write it like {_EXAMPLE!r}.")
    if origin := source(text):
        return origin.estimate(origin.read())
    family, given = _parse(text)
    if family == "constant":
        return Constant(given["value"])
    if family == "empirical":
        return Empirical(given["times"])
    if family == "hypoexponential":
        from maintlib.probability.hypoexponential import Hypoexponential

        return Hypoexponential(given["rates"])
    name, shapes, loc, scale = _scipy_form(family, given)
    return freeze(name, *shapes, loc=loc, scale=scale)


def as_distribution(name: str, given: object, *, fleet: bool = False) -> Distribution:
    """A model's argument `name` as a checked distribution, whether it came as one or as text."""
    if not isinstance(given, str):
        return laws.check(name, given, fleet=fleet)
    try:
        return distribution(given)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
