"""Distributions written as text, which is how a notebook parameter names one."""

from collections.abc import Callable
from typing import Any

from maintlib.core.checks import number
from maintlib.core.errors import InputError, shown, suggestion
from maintlib.core.roles import ROLES
from maintlib.core.values import call
from maintlib.probability import laws
from maintlib.probability.discrete import Constant, Discrete, Empirical
from maintlib.probability.hypoexponential import Hypoexponential
from maintlib.probability.laws import Distribution, freeze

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
_OURS: dict[str, Callable[..., Distribution]]
_OURS = {"constant": Constant, "hypoexponential": Hypoexponential, "empirical": Empirical}
"""The families that scipy lacks. Their first form has one argument, which needs no name."""


def parse(text: str) -> tuple[str, dict[str, Any]]:
    """The family that `text` names, and its arguments."""
    family, given = call(text, _EXAMPLE)
    if family not in _FORMS:
        raise InputError(f"there is no distribution {family!r}. {suggestion(family, _FORMS)}")
    if "" in given and family in _OURS and _FORMS[family][0] not in given:
        given[_FORMS[family][0]] = given.pop("")
    if family == "lognormal" and given.keys() & {"data", "sigma", "shape"} == {"data", "sigma"}:
        given["shape"] = given.pop("sigma")
    beside_data = (*ROLES, "at", "shape") if family != "empirical" else (*ROLES, "at")
    names = frozenset(given.keys() - beside_data if "data" in given else given)
    if (family, names) in _ACCEPTED:
        return family, given
    taken = {name for form in _FORMS[family] for name in form.split()}
    if "data" in names & taken and (unknown := sorted(names - taken - {""})):
        hint = suggestion(unknown[0], beside_data)
        raise InputError(f"{unknown[0]} is no keyword for records. {hint}")
    forms = [", ".join(f"{name}=..." for name in form.split()) for form in _FORMS[family]]
    accepted = " or ".join(f"{family}({form})" for form in forms)
    raise InputError(f"{shown(text)} has the wrong arguments. Write {accepted}.")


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
    family, given = parse(text)
    return None if "data" in given or family in _OURS else _scipy_form(family, given)


def distribution(text: str) -> Distribution:
    """The distribution that `text` names. The text is parsed, never evaluated.

    Parameters
    ----------
    text
        One of `exponential(mean=5)`, `exponential(rate=0.2)`, `weibull(shape=2.5, scale=10)`,
        `gamma(shape=2, scale=3)`, `lognormal(median=2, sigma=1.1)`,
        `loglogistic(shape=3, scale=10)`, `gompertz(shape=0.02, scale=10)`, `uniform(high=5)`,
        `uniform(low=1, high=5)`, `constant(0.3)`, `hypoexponential(rates=[1, 2])` and
        `empirical(times=[1, 2, 4])`. The log-logistic and the Gompertz are scipy's `fisk` and
        `gompertz`. A Weibull may add `location=`, the age before which nothing fails.

        The first six families and `empirical` also take `data="file.csv"`, and are then estimated
        from that file or bundled data set. Any keyword of `read_times` may follow, as in
        `weibull(data="orders.csv", status="Order Type", failure="CM")`. A family also takes a known
        `shape`, and `at="load=40"` or a list of such values, which makes those columns covariates.

    Returns
    -------
    Distribution
        A frozen scipy distribution, or one of ours with the same methods.

    Examples
    --------
    >>> from maintlib import distribution
    >>> print(distribution("gamma(shape=2, scale=3)").mean())
    6.0
    >>> print(round(distribution("weibull(data=bearings, shape=2)").median(), 1))
    67.4
    """
    if not isinstance(text, str):
        raise InputError(f"{shown(text)} is not text. Write it like {_EXAMPLE!r}.")
    family, given = parse(text)
    if "data" in given:
        # One of the library's two reaches into the tools.
        from maintlib.plant.estimation.sources import estimated

        return estimated(text)
    if family in _OURS:
        return _OURS[family](**given)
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


def as_lifetime(given: object, *, fleet: bool = False) -> Distribution:
    """The same for a model's `lifetime`."""
    life = as_distribution("lifetime", given, fleet=fleet)
    if isinstance(life, Discrete) and not life.atoms.any():
        raise InputError("lifetime is always 0. A unit must be able to work for some time.")
    return life
