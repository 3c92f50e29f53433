"""What counts as a distribution of a time, and how to look inside one of scipy's."""

import copy
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from maintlib.core.checks import Values, broadcast
from maintlib.core.errors import InputError, shown
from maintlib.probability.adapters import Positive, Variable
from maintlib.probability.discrete import Discrete

NEGLIGIBLE = 1e-9
"""The most probability that a distribution may have below zero. It is then left out."""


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


class RandomVariable(Protocol):
    """What scipy's `make_distribution`, `Mixture` and `truncate` give."""

    def ccdf(self, t: Any, /) -> Any: ...
    def icdf(self, q: Any, /) -> Any: ...


DistributionLike = Distribution | RandomVariable | str
"""A distribution, or its text."""


@cache
def _prototype(family: str) -> Any:
    unfrozen = getattr(stats, family)
    return unfrozen(*[1.0] * unfrozen.numargs)


def freeze(family: str, *shapes: Values, loc: Values = 0.0, scale: Values) -> Distribution:
    """`scipy.stats.<family>(*shapes, ...)`, for a family whose support ignores its shapes.

    scipy rebuilds the family's docstring at every freeze, which would be most of a sweep's time.
    """
    law = copy.copy(_prototype(family))
    # The family holds the random state, so each needs its own. `copy` would build it again.
    shared, law.dist = law.dist, object.__new__(type(law.dist))
    vars(law.dist).update(vars(shared))
    law.args, law.kwds = shapes, {"scale": scale}
    if isinstance(loc, np.ndarray) or loc:
        law.kwds = {"loc": loc, "scale": scale}
    return law


def is_scipy(law: object) -> bool:
    """Whether `law` is a frozen continuous distribution of scipy's."""
    return isinstance(getattr(law, "dist", None), stats.rv_continuous)


def parameters(law: Any) -> dict[str, Any]:
    """A frozen scipy distribution's shapes, then `loc` and `scale`, by name."""
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return {name: given[name] for name in names}


def stretched(law: Any, factor: float) -> Distribution:
    """The distribution of `factor` times the time whose distribution is `law`."""
    if isinstance(law, Discrete):
        return law.stretched(factor)
    if not is_scipy(law):
        return type(law)(np.divide(law.rates, factor))
    *shapes, loc, scale = parameters(law).values()
    law = copy.copy(law)
    law.args, law.kwds = tuple(shapes), {"loc": loc * factor, "scale": scale * factor}
    return law


def _frozen(name: str, law: Any) -> Any:
    """`law` as a frozen scipy distribution, whichever of scipy's two kinds it is."""
    if is_scipy(law):
        return law
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
    if not hasattr(law, "iccdf") or isinstance(law, type) or is_discrete:
        raise InputError(
            f"{name} is {shown(law)}. It must be a frozen continuous scipy distribution, or text "
            "such as 'weibull(shape=2.5, scale=10)' or 'constant(0.3)'."
        )
    if np.ndim(low := law.support()[0]):
        raise InputError(
            f"{name} is a random variable with array parameters. Give one distribution or, for a "
            "fleet, a frozen one such as scipy.stats.weibull_min([2, 3], scale=10)."
        )
    if np.isnan(low):
        raise InputError(f"{name} is {shown(law)}, with parameters outside that family's range.")
    return Variable(law)()


def _with_own_arrays(law: Any) -> Any:
    """`law`, with parameters that its maker can no longer change."""

    def own(x: Values) -> Values:
        if isinstance(x, float | int | np.number):
            return x
        array = np.array(x)
        array.flags.writeable = False
        return array

    if all(map(np.isscalar, (*law.args, *law.kwds.values()))):
        return law
    law = copy.copy(law)
    law.args, law.kwds = tuple(map(own, law.args)), {key: own(x) for key, x in law.kwds.items()}
    return law


def _refuse(name: str, law: Any, bad: Any, problem: str) -> None:
    """Name the first asset that is `bad`, if there is one."""
    if not bad.any():
        return
    index = tuple(int(i) for i in np.argwhere(bad)[0])
    where = f"{name}, asset {index[0] if len(index) == 1 else index}," if index else name
    own = {key: np.broadcast_to(x, bad.shape)[index] for key, x in parameters(law).items()}
    listed = ", ".join(f"{key}={x:g}" for key, x in own.items())
    described = shown(law.dist.variable) if isinstance(law.dist, Variable) else None
    raise InputError(
        f"{where} is {described or f'{law.dist.name}({listed})'}, which has {problem}."
    )


def check(name: str, law: Any, *, fleet: bool = False) -> Distribution:
    """`law` as a distribution on the positive axis. A `fleet` may have array parameters."""
    if type(law).__module__.startswith("maintlib.") and hasattr(law, "sf"):
        return law
    law = _frozen(name, law)
    given = parameters(law)
    if any(np.asarray(x).dtype.kind not in "iuf" or np.ma.is_masked(x) for x in given.values()):
        raise InputError(f"{name} has the parameters {shown(given)}. They must all be numbers.")
    shape = broadcast(**{f"{name}'s {key}": x for key, x in given.items()})
    if shape and not fleet:
        raise InputError(f"{name} has array parameters. This model takes one distribution.")
    law = _with_own_arrays(law)
    with np.errstate(invalid="ignore"):
        low = np.broadcast_to(law.support()[0], shape)
    invalid = np.isnan(low) | np.isposinf(low) | np.isinf(given["scale"]) | np.isinf(given["loc"])
    for x in given.values():
        invalid = invalid | np.isnan(x)
    _refuse(name, law, invalid, "parameters outside that family's range")
    if (low >= 0).all():
        return law
    problem = "mass below zero. Times must be 0 or more: see scipy.stats.truncate"
    _refuse(name, law, np.broadcast_to(law.cdf(0) > NEGLIGIBLE, shape), problem)
    *shapes, loc, scale = parameters(law).values()
    return Positive(law.dist)(*shapes, loc / scale, scale=scale)
