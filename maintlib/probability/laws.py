"""What counts as a distribution of a time, and how to look inside one of scipy's."""

import copy
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from maintlib.checks import broadcast
from maintlib.errors import InputError, shown


class Distribution(Protocol):
    """The part of a frozen scipy distribution that every distribution here offers."""

    def cdf(self, t: ArrayLike, /) -> Any: ...
    def sf(self, t: ArrayLike, /) -> Any: ...
    def logsf(self, t: ArrayLike, /) -> Any: ...
    def ppf(self, q: ArrayLike, /) -> Any: ...
    def isf(self, q: ArrayLike, /) -> Any: ...
    def mean(self) -> Any: ...
    def support(self) -> tuple[Any, Any]: ...
    def rvs(self, size: Any = None, random_state: Any = None) -> Any: ...


DistributionLike = Distribution | str
"""A distribution, or its text."""


@cache
def _prototype(family: str) -> Any:
    unfrozen = getattr(stats, family)
    return unfrozen(*[1.0] * unfrozen.numargs)


def freeze(family: str, *shapes: float, loc: float = 0.0, scale: float) -> Distribution:
    """`scipy.stats.<family>(*shapes, ...)`, for a family whose support ignores its shapes.

    scipy rebuilds the family's docstring at every freeze, which would be most of a sweep's time.
    """
    law = copy.copy(_prototype(family))
    law.args, law.kwds = shapes, {"loc": loc, "scale": scale} if loc else {"scale": scale}
    return law


def is_scipy(law: object) -> bool:
    """Whether `law` is a frozen continuous distribution of scipy's."""
    return isinstance(getattr(law, "dist", None), stats.rv_continuous)


def parameters(law: Any) -> dict[str, Any]:
    """A frozen scipy distribution's shapes, then `loc` and `scale`, by name."""
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return {name: given[name] for name in names}


def check(name: str, law: Any, *, fleet: bool = False) -> Distribution:
    """`law`, if it is a distribution on the positive axis. A `fleet` may have array parameters."""
    if not is_scipy(law):
        if type(law).__module__.startswith("maintlib.probability."):
            return law
        raise InputError(
            f"{name} is {shown(law)}. It must be a frozen continuous scipy distribution, or text "
            "such as 'weibull(shape=2.5, scale=10)' or 'constant(0.3)'."
        )
    given = parameters(law)
    if any(np.asarray(x).dtype.kind not in "iuf" for x in given.values()):
        raise InputError(f"{name} has the parameters {shown(given)}. They must be numbers.")
    shape = broadcast(**{f"{name}'s {key}": x for key, x in given.items()})
    if shape and not fleet:
        raise InputError(f"{name} has array parameters. This model takes one distribution.")
    with np.errstate(invalid="ignore"):
        low = np.broadcast_to(law.support()[0], shape)
    invalid = np.isnan(low) | np.isinf(given["scale"])
    for x in given.values():
        invalid = invalid | np.isnan(x)
    if (bad := invalid | (low < 0) | np.isposinf(low)).any():
        index = tuple(int(i) for i in np.argwhere(bad)[0])
        where = f"{name}, asset {index[0] if len(index) == 1 else index}," if index else name
        listed = ", ".join(f"{k}={np.broadcast_to(x, shape)[index]:g}" for k, x in given.items())
        problem = "mass below zero. Times must be 0 or more"
        if invalid[index] or low[index] > 0:
            problem = "parameters outside that family's range"
        raise InputError(f"{where} is {law.dist.name}({listed}), which has {problem}.")
    return law
